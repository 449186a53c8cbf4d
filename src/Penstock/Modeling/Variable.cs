using Penstock.Modeling;

namespace Penstock;

/// <summary>A decision of one stage, or one end of a <see cref="State"/>.</summary>
public sealed class Variable : Expression
{
    internal Variable(StageBuilder owner, string name, Operand kind, int index)
        : base(owner, new Term(0, kind, index, 1)) => Name = name;

    /// <summary>The name under which results report it.</summary>
    public string Name { get; }

    /// <summary>The name.</summary>
    public override string ToString() => Name;
}

/// <summary>A quantity whose value is seen before the stage decides.</summary>
public sealed class RandomVariable : Expression
{
    internal RandomVariable(StageBuilder owner, string name, int index)
        : base(owner, new Term(0, Operand.One, 0, 1, index)) => Name = name;

    /// <summary>The name it was declared with.</summary>
    public string Name { get; }

    /// <summary>The name.</summary>
    public override string ToString() => Name;
}

/// <summary>A quantity that one stage hands to the next. Stages match their states by name.</summary>
public sealed class State
{
    internal State(Variable incoming, Variable outgoing) => (In, Out) = (incoming, outgoing);

    /// <summary>The value that the stage receives and cannot change. Its name is the state's, followed by <c>.in</c>.</summary>
    public Variable In { get; }

    /// <summary>The value that the stage hands on. It has the state's name and bounds.</summary>
    public Variable Out { get; }
}

/// <summary>A comparison of two expressions. It has no effect until it is passed to a stage's <c>Require</c>.</summary>
public sealed class Constraint
{
    internal Constraint(Expression body, double lower, double upper) => (Body, Lower, Upper) = (body, lower, upper);

    internal Expression Body { get; }

    internal double Lower { get; }

    internal double Upper { get; }
}
