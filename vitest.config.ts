import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['test/**/*.test.ts'], maxWorkers: 3, testTimeout: 180_000, hookTimeout: 30_000 },
});
