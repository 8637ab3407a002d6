import { InvalidArgumentError } from 'commander';

export function numberIn(lowest: number, highest: number): (text: string) => number {
  return parser(/^-?(\d+\.?\d*|\.\d+)$/, 'a number', lowest, highest);
}

export function wholeNumberIn(lowest: number, highest: number): (text: string) => number {
  return parser(/^-?\d+$/, 'a whole number', lowest, highest);
}

/** For a flag that may be given several times. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function parser(form: RegExp, kind: string, lowest: number, highest: number): (text: string) => number {
  return (text: string): number => {
    const value = Number(text);
    if (form.test(text.trim()) && value >= lowest && value <= highest) return value;
    throw new InvalidArgumentError(`It must be ${kind} from ${lowest} to ${highest}.`);
  };
}
