import fs from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { createLog } from '../../../shared/process/log.ts';

it('holds back at most 1 MB of lines while the disk is full, and writes again once it is not', () => {
  const write = vi.spyOn(fs, 'writeSync').mockImplementation(() => {
    throw Object.assign(new Error('full'), { code: 'ENOSPC' });
  });
  onTestFinished(() => write.mockRestore());
  const log = createLog('info');
  const line = 'x'.repeat(10_000);
  for (let n = 0; n < 300; n++) log.info({}, line);
  let written = '';
  write.mockImplementation((_, text) => {
    written += text;
    return text.length;
  });
  log.info({}, line);
  log.info({}, `${line} later`);
  expect(written.length).toBeLessThan(1.1e6);
  expect(written.slice(-8)).toBe('later"}\n');
});
