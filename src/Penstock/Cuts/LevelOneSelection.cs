using System.Runtime.InteropServices;

namespace Penstock.Cuts;

/// <summary>
/// Level-one dominance with limited memory: selects, for each trial state, the oldest of the cuts that are highest there.
/// </summary>
internal sealed class LevelOneSelection
{
    private readonly List<double> _trials = [];
    private readonly List<(int Cut, double Height)> _winners = [];
    private readonly List<int> _wins = [];

    /// <summary>The trial states, one after another.</summary>
    public ReadOnlySpan<double> Trials => CollectionsMarshal.AsSpan(_trials);

    /// <summary>The selected cut at each trial state, and its height there.</summary>
    public IReadOnlyList<(int Cut, double Height)> Winners => _winners;

    public bool IsSelected(int cut) => _wins[cut] > 0;

    /// <summary>Puts a saved selection back over the same cuts. Replaying it would take time quadratic in their number.</summary>
    public void Restore(ReadOnlySpan<double> trials, ReadOnlySpan<(int Cut, double Height)> winners)
    {
        _trials.Clear();
        _trials.AddRange(trials);
        _winners.Clear();
        _winners.AddRange(winners);
        CollectionsMarshal.AsSpan(_wins).Clear();
        foreach ((int cut, _) in winners)
            _wins[cut]++;
    }

    /// <summary>Lets the pool's newest cut compete at every trial state, and every cut at the new one.</summary>
    public void NoteNewCut(CutPool pool, ReadOnlySpan<double> trial)
    {
        int newest = pool.Count - 1;
        _wins.Add(0);
        ReadOnlySpan<double> trials = Trials;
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
