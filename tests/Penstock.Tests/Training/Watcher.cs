namespace Penstock.Tests.Training;

/// <summary>Receives progress on the training thread, before the next iteration starts.</summary>
internal sealed class Watcher(Action<TrainingProgress> report) : IProgress<TrainingProgress>
{
    public void Report(TrainingProgress value) => report(value);
}
