import { listOf } from '../../../shared/numbers.ts';
import { type NumberType, numberOf, type Point, registersOf, textOf, type Words } from './points.ts';
import type { Model } from './sunspec-chain.ts';

/** Offset from the model's ID register, type, and the offset of the scale factor or the length of a string. */
export type Entry = readonly [offset: number, type: NumberType | 'string', factorOrLength?: number];
type Entries = Readonly<Record<string, Entry>>;

const INVERTER: Entries = {
  PhVphA: [10, 'uint16', 13],
  W: [14, 'int16', 15],
  Hz: [16, 'uint16', 17],
  DCW: [31, 'int16', 32],
  St: [38, 'uint16'],
  Evt1: [40, 'uint32'],
};
const FLOAT_INVERTER: Entries = {
  PhVphA: [16, 'float32'],
  W: [22, 'float32'],
  Hz: [24, 'float32'],
  DCW: [38, 'float32'],
  St: [48, 'uint16'],
  Evt1: [50, 'uint32'],
};
const METER: Entries = { W: [18, 'int16', 22] };
const FLOAT_METER: Entries = { W: [28, 'float32'] };

export const MODELS: Readonly<Record<number, Entries>> = {
  1: { Mn: [2, 'string', 16], Md: [18, 'string', 16], Vr: [42, 'string', 8], SN: [50, 'string', 16] },
  ...Object.fromEntries([101, 102, 103].map((id) => [id, INVERTER])),
  ...Object.fromEntries([111, 112, 113].map((id) => [id, FLOAT_INVERTER])),
  120: {
    WRtg: [3, 'uint16', 4],
    WHRtg: [19, 'uint16', 20],
    MaxChaRte: [23, 'uint16', 24],
    MaxDisChaRte: [25, 'uint16', 26],
  },
  124: {
    WChaMax: [2, 'uint16', 18],
    StorCtl_Mod: [5, 'uint16'],
    MinRsvPct: [7, 'uint16', 21],
    ChaState: [8, 'uint16', 22],
    OutWRte: [12, 'int16', 25],
    InWRte: [13, 'int16', 25],
    InOutWRte_RvrtTms: [15, 'uint16'],
    ChaGriSet: [17, 'uint16'],
    InOutWRte_SF: [25, 'int16'],
  },
  ...Object.fromEntries([201, 202, 203, 204].map((id) => [id, METER])),
  ...Object.fromEntries([211, 212, 213, 214].map((id) => [id, FLOAT_METER])),
  701: { ConnSt: [5, 'uint16'], Alrm: [6, 'uint32'], W: [10, 'int16', 116] },
  702: {
    WMaxRtg: [2, 'uint16', 45],
    WChaRteMaxRtg: [10, 'uint16', 45],
    WDisChaRteMaxRtg: [11, 'uint16', 45],
    CtrlModes: [23, 'uint32'],
    WChaRteMax: [34, 'uint16', 45],
    WDisChaRteMax: [35, 'uint16', 45],
  },
  704: {
    WSetEna: [22, 'uint16'],
    WSetMod: [23, 'uint16'],
    WSet: [24, 'int32', 55],
    WSetRvrt: [26, 'int32', 55],
    WSetEnaRvrt: [30, 'uint16'],
    WSetRvrtTms: [31, 'uint32'],
    WSetRvrtRem: [33, 'uint32'],
  },
  713: { WHRtg: [2, 'uint16', 7], SoC: [4, 'uint16', 8] },
  802: {
    WHRtg: [3, 'uint16', 53],
    WChaRteMax: [4, 'uint16', 54],
    WDisChaRteMax: [5, 'uint16', 54],
    SoCMin: [8, 'uint16', 56],
    SoC: [11, 'uint16', 56],
    W: [47, 'int16', 63],
  },
};

/** Models with a block for each DC input. The offsets of `label` and `DCW` count from the block's start. */
export const BLOCKS: Readonly<Record<number, { first: number; length: number; label: Entry; DCW: Entry }>> = {
  160: { first: 10, length: 20, label: [1, 'string', 8], DCW: [11, 'uint16', 4] },
  714: { first: 20, length: 25, label: [0, 'uint16'], DCW: [12, 'int16', 17] },
};
const PORT_KINDS = ['pv', 'storage'];

const GROUPS: Readonly<Record<string, readonly number[]>> = {
  inverter: [101, 102, 103, 111, 112, 113],
  meter: [201, 202, 203, 204, 211, 212, 213, 214],
};

const NOT_IMPLEMENTED: Record<Entry[1], readonly number[]> = {
  uint16: [0xffff],
  int16: [0x8000],
  uint32: [0xffff_ffff],
  int32: [0x8000_0000],
  float32: [],
  string: [],
};

/** Each is the power of all the DC inputs of one kind. */
const SUMS = ['160.pv', '160.charge', '160.discharge', '714.pv', '714.storage'];

/** What a profile may ask for: `124.ChaState`, `inverter.W` in whichever model holds it, or one of the sums. */
export function sunSpecTypeOf(name: string): Entry[1] | 'sum' | undefined {
  if (SUMS.includes(name)) return 'sum';
  const [ids, point] = split(name);
  const entries = MODELS[ids[0]] ?? {};
  return Object.hasOwn(entries, point) ? entries[point][1] : undefined;
}

/** The points behind a SunSpec name: none if the device lacks it, and several for a sum. */
export async function locateSunSpec(
  name: string,
  models: readonly Model[],
  read: (points: Point[]) => Promise<Words>,
): Promise<Point[]> {
  const [ids, point] = split(name);
  const model = models.find(({ id }) => ids.includes(id));
  if (!model) return [];
  const within = (found: Point): boolean =>
    Math.max(...found.addresses, found.factorAddress ?? 0) < model.address + model.registers;
  if (!SUMS.includes(name)) return [pointOf(model, MODELS[model.id][point])].filter(within);
  const { first, length, label, DCW } = BLOCKS[model.id];
  const starts = listOf(Math.max(0, Math.floor((model.registers - first) / length)), (n) => first + n * length);
  const labels = starts.map((start) => pointOf(model, label, start));
  const words = await read(labels);
  return starts.filter((_, n) => kindOf(labels[n], words) === point).map((start) => pointOf(model, DCW, start));
}

/** In model 160 a battery shows as two unsigned inputs, known only by their names. */
function kindOf(label: Point, words: Words): string | undefined {
  if (label.type !== 'string') return PORT_KINDS[numberOf(label, words) ?? -1];
  const name = textOf(label, words);
  return /discha/i.test(name) ? 'discharge' : /cha(?!n)/i.test(name) ? 'charge' : 'pv';
}

function split(name: string): [readonly number[], string] {
  const [model, ...point] = name.split('.');
  return [Object.hasOwn(GROUPS, model) ? GROUPS[model] : [Number(model)], point.join('.')];
}

function pointOf(model: Model, [offset, type, extra]: Entry, blockStart = 0): Point {
  const registers = type === 'string' ? (extra ?? 0) : registersOf(type);
  return {
    table: 'holding',
    type,
    addresses: listOf(registers, (n) => model.address + blockStart + offset + n),
    scale: 1,
    factorAddress: type === 'string' || extra === undefined ? undefined : model.address + extra,
    noValue: NOT_IMPLEMENTED[type],
    model,
  };
}
