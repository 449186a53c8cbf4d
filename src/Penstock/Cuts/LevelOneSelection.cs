using System.Runtime.InteropServices;

namespace Penstock.Cuts;

/// <summary>Level-one dominance with limited memory: selects, for each trial state, the oldest of the cuts that are highest there.</summary>
internal sealed class LevelOneSelection
{
    private readonly List<double> _trials = [];
    private readonly List<(int Cut, double Height)> _winners = [];
    private readonly List<int> _wins = [];

    public bool IsSelected(int cut) => _wins[cut] > 0;

    /// <summary>Lets the pool's newest cut compete at every trial state, and every cut at the new one.</summary>
    public void NoteNewCut(CutPool pool, ReadOnlySpan<double> trial)
    {
        int newest = pool.Count - 1;
        _wins.Add(0);
        ReadOnlySpan<double> trials = CollectionsMarshal.AsSpan(_trials);
        for (int t = 0; t < _winners.Count; t++)
        {
            double height = pool.Height(newest, trials.Slice(t * pool.Dimension, pool.Dimension));
            if (height <= _winners[t].Height + (1e-12 * Math.Abs(height)))
                continue;
            _wins[_winners[t].Cut]--;
            _wins[newest]++;
            _winners[t] = (newest, height);
        }

        if (trial.Length != pool.Dimension)
            return;
        double top = double.NegativeInfinity;
        int winner = pool.Highest(trial, ref top);
        _trials.AddRange(trial);
        _winners.Add((winner, top));
        _wins[winner]++;
    }
}
