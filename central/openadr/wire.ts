import * as z from 'zod';

// What is read of the server's objects, in either version. Unknown fields are dropped, and most may be null.

export const MAX_INTERVALS = 10_000;

const text = z.string().max(256);
const period = z.object({ start: text.nullish(), duration: text.nullish(), randomizeStart: text.nullish() });
const valuesMap = z.object({ type: text, values: z.array(z.unknown()).max(MAX_INTERVALS) });
const payloadDescriptors = z.array(z.object({ payloadType: text, units: text.nullish() })).nullish();

const reportDescriptor = z.object({
  payloadType: text,
  readingType: text.nullish(),
  units: text.nullish(),
  startInterval: z.int().nullish(),
  numIntervals: z.int().nullish(),
  historical: z.boolean().nullish(),
  frequency: z.int().nullish(),
  repeat: z.int().nullish(),
  reportIntervals: text.nullish(),
});

/** The fields that every item in a list must have. */
export const listed = z.looseObject({ id: text.min(1) });

export const wireProgram = z.object({ id: text, programName: text.nullish(), payloadDescriptors });

const interval = z.object({ id: z.int(), intervalPeriod: period.nullish() });
const stamp = text.optional().catch(undefined);

/** The part of an event that says when it holds. */
export const wireTimes = z.object({
  createdDateTime: stamp,
  modificationDateTime: stamp,
  duration: text.nullish(),
  intervalPeriod: period.nullish(),
  intervals: z.array(interval).max(MAX_INTERVALS).nullish(),
});

export const wireEvent = wireTimes.extend({
  id: text,
  programID: text,
  priority: z.number().nullish(),
  targets: z.array(z.union([text, valuesMap])).nullish(),
  payloadDescriptors,
  reportDescriptors: z.array(reportDescriptor).max(100).nullish(),
  intervals: z
    .array(interval.extend({ payloads: z.array(valuesMap).nullish() }))
    .max(MAX_INTERVALS)
    .nullish(),
});

export type Listed = z.infer<typeof listed>;
export type WireProgram = z.infer<typeof wireProgram>;
export type WireTimes = z.infer<typeof wireTimes>;
export type WireEvent = z.infer<typeof wireEvent>;
export type ReportDescriptor = z.infer<typeof reportDescriptor>;
