// What the server sends. studies/preview/ and explore/session.py make these.

type Tone = "" | "good" | "bad" | "doubt" | "plain";
type Ends = [number, number];

/** By path: text with its unit, or a number in SI units. */
type Values = Record<string, string | number>;

interface Change {
  /** None for the receiver and the temperature, which are those of every design. */
  design: string | null;
  path: string;
  value: string | number;
  /** The file's value, when the change was made. */
  was: string;
}

interface Setting {
  design: string;
  changes: Change[];
}

interface FileState {
  revision: number;
  problem: string;
  name: string;
  file: string;
  designs: string[];
  first_design: string;
}

interface Stage {
  stage: number;
  prefix: string;
  label: string;
  type: string;
  branches: Stage[][];
}

interface Parameter {
  path: string;
  stage: number | null;
  key: string;
  value: number;
  unit: string;
  text: string;
  low: number;
  high: number;
  step: number;
  choices: number[];
  bounds: string;
}

interface Limit {
  title: string;
  subject: string;
  text: string;
  allowed: string;
  margin: string;
  tone: Tone;
}

interface Plot {
  key: string;
  title: string;
  x_unit: string;
  y_unit: string;
  x: number[];
  ys: (number | null)[][];
  y_range: Ends | null;
  has_points: boolean;
  x_names: string[];
  signals: { name: string; x: number[] }[];
  masks: { x_range: Ends | null; level: number; side: "above" | "below" }[];
  sources: { name: string; x: number; y: number }[];
}

interface Preview {
  design: string;
  temperature_c: number;
  judged_temperatures_c: number[];
  verdict: { text: string; tone: Tone; detail: string };
  figures: { title: string; text: string; tone: Tone }[];
  limits: Limit[];
  notes: { text: string; tone: Tone }[];
  chain: Stage[];
  parameters: Parameter[];
  plots: Plot[];
}

interface Tuned {
  values: Values;
  conclusions: string[];
}

/** The previews that are drawn over one another. */
interface Layers {
  now: Preview;
  start: Preview;
  overlay?: Preview;
}

/** One plot of each. */
type PlotLayers = { now: Plot; start?: Plot; overlay?: Plot };
