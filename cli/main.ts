#!/usr/bin/env node
import { createProgram, runProgram } from './program.ts';
import { addAccessCommands } from './usage/access.ts';
import { addFleetCommands } from './usage/fleet.ts';
import { addHistoryCommands } from './usage/history.ts';
import { addHomeCommands } from './usage/home.ts';
import { addInverterCommands } from './usage/inverters.ts';
import { ALL_SERVICES } from './usage/services.ts';
import { addSetupCommand } from './usage/setup.ts';
import { addStudyCommands } from './usage/studies.ts';

// A command's code is loaded only when it runs, so a gateway carries nothing of the coordinator.

const program = createProgram();
addStudyCommands(program);
addHomeCommands(program);
addFleetCommands(program);
addAccessCommands(program);
addSetupCommand(program, ALL_SERVICES);
addInverterCommands(program);
addHistoryCommands(program);
await runProgram(program);
