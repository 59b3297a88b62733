// The points that curves.py packs: `t`, and columns named like "y_1 3", "y_1 low" and "setpoint_1".

function unpacked(text, Numbers) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < letters.length; at += 1) bytes[at] = letters.charCodeAt(at);
  return new Numbers(bytes.buffer);
}

function joined(first, second) {
  const both = new first.constructor(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

export class Curves {
  constructor(t = new Float64Array(), columns = {}) {
    this.t = t;
    this.columns = columns;
  }

  static unpack({ t, columns }) {
    return new Curves(unpacked(t, Float64Array), columns).#mapped((text) => unpacked(text, Float32Array));
  }

  get end() {
    return this.t.at(-1) ?? 0;
  }

  /** The points with from ≤ t < to. */
  between(from, to = Infinity) {
    const [first, stop] = [from, to].map((time) => this.t.findLastIndex((each) => each < time) + 1);
    return new Curves(this.t.subarray(first, stop), this.columns).#mapped((all) => all.subarray(first, stop));
  }

  /** `newer` has the same columns, and replaces what it overlaps. */
  followedBy(newer) {
    const older = this.between(0, newer.t[0]);
    return new Curves(joined(older.t, newer.t), older.columns).#mapped((values, name) =>
      joined(values, newer.columns[name]),
    );
  }

  #mapped(change) {
    const changed = Object.entries(this.columns).map(([name, values]) => [name, change(values, name)]);
    return new Curves(this.t, Object.fromEntries(changed));
  }
}
