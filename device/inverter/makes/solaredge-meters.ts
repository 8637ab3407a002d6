import type { ProfileData } from '../profile/schema.ts';

const METERS = [1, 2, 3];
const METER_REGISTERS = 174;
/** The meters lie 50 or 70 further on in a Synergy of two or three units. */
const SHIFTS = [0, 50, 70];

type Part = Required<Pick<ProfileData, 'points' | 'values' | 'meterObstacles'>>;

function atShift(formulaAt: (shift: number) => string): string {
  return SHIFTS.reduceRight((rest, shift) => `if(shift == ${shift}, ${formulaAt(shift)}, ${rest})`, 'none');
}

function isMeter(meter: number, shift: number): string {
  return `meter${meter}Id${shift} >= 201 and meter${meter}Id${shift} <= 204`;
}

function pointsOf(meter: number, shift: number): Part['points'] {
  const at = METER_REGISTERS * (meter - 1) + shift;
  return {
    [`meter${meter}Role${shift}`]: { address: 40155 + at, type: 'string', registers: 8 },
    [`meter${meter}Id${shift}`]: { address: 40188 + at },
    [`meter${meter}W${shift}`]: { address: 40206 + at, type: 'int16', scaleFactorAddress: 40210 + at },
  };
}

function valuesOf(meter: number): Part['values'] {
  const hasRole = (role: string): string => atShift((shift) => `contains(meter${meter}Role${shift}, '${role}')`);
  return {
    [`hasMeter${meter}`]: `first(${atShift((shift) => isMeter(meter, shift))}, 0)`,
    [`meter${meter}AtGrid`]: `hasMeter${meter} and ${hasRole('export+import')}`,
    [`meter${meter}Elsewhere`]: `${hasRole('prod')} or ${hasRole('consum')}`,
    [`meter${meter}W`]: `if(hasMeter${meter}, ${atShift((shift) => `meter${meter}W${shift}`)}, none)`,
  };
}

const firstMeterThat = (test: (meter: number) => string): string =>
  `first(${METERS.map((meter) => `if(${test(meter)}, ${meter}, none)`).join(', ')})`;

/** A SolarEdge has up to three meters. Any may be at the grid, and the others measure production or consumption. */
export const solaredgeMeters: Part = {
  points: Object.assign({}, ...METERS.flatMap((meter) => SHIFTS.map((shift) => pointsOf(meter, shift)))),
  values: Object.assign(
    { shift: `first(${SHIFTS.map((shift) => `if(${isMeter(1, shift)}, ${shift}, none)`).join(', ')}, 0)` },
    ...METERS.map(valuesOf),
    {
      meters: METERS.map((meter) => `hasMeter${meter}`).join(' + '),
      onlyMeter: `if(meters == 1, ${firstMeterThat((meter) => `hasMeter${meter} and not meter${meter}Elsewhere`)}, none)`,
      gridMeter: `first(meterPosition, ${firstMeterThat((meter) => `meter${meter}AtGrid`)}, onlyMeter)`,
      gridMeterW: `first(${METERS.map((meter) => `if(gridMeter == ${meter}, meter${meter}W, none)`).join(', ')})`,
    },
  ),
  meterObstacles: [
    {
      when: 'meters > 0 and not has(gridMeter)',
      reason:
        'none of the meters has the role "Export+Import"; say which one is at the grid connection, as ' +
        'inverter.meterPosition (1 to 3) or with probe --meter-position',
    },
    {
      when: METERS.map((meter) => `(meterPosition == ${meter} and not hasMeter${meter})`).join(' or '),
      reason: 'there is no meter at that inverter.meterPosition',
    },
  ],
};
