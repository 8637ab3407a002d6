import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { Aggregator } from '../../../../dist/central/aggregator.js';
import { coordinatorConfigOf } from '../../../../dist/central/config.js';
import { CoordinatorService } from '../../../../dist/central/service.js';
import { NO_BATTERY } from '../../../../dist/device/battery.js';
import { Gateway } from '../../../../dist/device/gateway.js';
import { householdSchema } from '../../../../dist/device/household/config.js';
import { HouseholdPolicy } from '../../../../dist/device/household/policy.js';
import { History } from '../../../../dist/shared/forecast/history.js';
import { TimeZone } from '../../../../dist/shared/time/time-zone.js';
import { runOtherController } from '../../../../dist/sim/faults/faulty-bus.js';
import { PowerCycle } from '../../../../dist/sim/faults/power-cycle.js';
import { Plant } from '../../../../dist/sim/home/plant.js';
import { DirectInverter } from '../../../../dist/sim/inverter/direct-inverter.js';
import { HeadMeter } from '../../../../dist/sim/inverter/head-meter.js';
import { MemoryStorage } from '../../../../dist/sim/virtual/memory-storage.js';
import { LeaderLine, MemberLine } from './network.mjs';
import { START_MS } from './scenario.mjs';

const CAPACITY_KWH = 20;
const HORIZON = 4;
/** The slowest tick that the usual lease allows. */
const PACE = { tickSeconds: 20, leaseSeconds: 60 };

/** A computer with one program on it. `life` lasts from one start to the next end. */
class Node {
  life;
  /** Counts the times that it has started with no state. */
  incarnation = 0;

  constructor(id, world) {
    Object.assign(this, { id, world, faults: world.faultsOn(id), log: world.logOf(id) });
  }

  get isAlive() {
    return this.life?.isOver === false;
  }

  has(...kinds) {
    return kinds.some((kind) => this.faults.active(kind).length > 0);
  }

  /** Call at each edge of a fault. */
  async follow() {
    const isDown = this.has('power-cut', 'crash', 'stop');
    const isBooting = !isDown && !this.isAlive;
    if (isDown && this.isAlive) {
      this.end();
      this.life.end();
    }
    if (this.faults.active('power-cut').some(({ losesState }) => losesState)) this.loseState();
    if (isBooting) {
      this.life = new PowerCycle(this.faults);
      await this.boot(this.life);
    }
    for (const line of this.lines) line.follow(isBooting);
  }

  end() {}

  loseState() {
    this.incarnation++;
  }
}

/** A home with a steady load, so that its forecast is right whatever time it believes it is. */
export class HomeNode extends Node {
  storage = new MemoryStorage();
  /** When each state was last true. */
  trueAtMs = new Map();
  /** When it last moved its battery to check its meter. */
  checkedAtMs = -Infinity;

  async open({ shard, loadKw, maxKw, socPercent, followMinutes }) {
    const { clock, timeSteps } = this.world;
    const rates = { maxChargeKw: maxKw, maxDischargeKw: maxKw, chargeEfficiency: 0.95, dischargeEfficiency: 0.95 };
    const battery = { capacityKwh: CAPACITY_KWH, retention: 1, ...rates };
    const householdPolicy = new HouseholdPolicy(householdSchema.parse({}), timeSteps, TimeZone.named('UTC'));
    this.settings = { timeSteps, battery, householdPolicy, maxGridKw: 100, followMinutes, dryRun: false, ...PACE };
    this.plant = new Plant({
      ...{ battery, timeSteps, startMs: clock.nowMs(), nowMs: () => clock.nowMs() },
      initialKwh: (CAPACITY_KWH * socPercent) / 100,
      household: { netKw: () => loadKw, pvKw: () => Math.max(0, -loadKw) },
    });
    runOtherController(new DirectInverter(this.plant), this.faults);
    this.line = await new MemberLine(this, shard ?? 'fleet', this.world).open();
    return Object.assign(this, { shard, loadKw, maxKw, lines: [this.line] });
  }

  get state() {
    return this.isAlive ? this.gateway.status.state : 'off';
  }

  get isForced() {
    return this.plant.state.lowestKw > -Infinity;
  }

  inverter() {
    return new DirectInverter(this.plant);
  }

  async boot(life) {
    const { clock, timeSteps } = this.world;
    this.gateway = new Gateway(this.settings, {
      ...{ clock: life.clock(), link: this.line.link(life), storage: life.storage(this.storage), log: this.log },
      inverter: faultyInverter(this.inverter(), this.faults, life),
      forecaster: ({ horizon }) => new Array(horizon).fill(this.loadKw),
      history: new History(timeSteps),
      onTick: () => {
        this.trueAtMs.set(this.state, clock.nowMs());
        if (this.gateway.status.reason.includes('checking')) this.checkedAtMs = clock.nowMs();
      },
    });
    this.trueAtMs.set(this.state, clock.nowMs());
    await this.gateway.start();
  }

  loseState() {
    super.loseState();
    this.storage = new MemoryStorage();
  }
}

/** A gateway that only measures. Its own load is that of the feeder's homes with no gateway. */
export class MeterNode extends HomeNode {
  async open({ homes, otherKw }) {
    await super.open({ loadKw: otherKw, maxKw: 0, socPercent: 0, followMinutes: 120 });
    this.settings.battery = NO_BATTERY;
    return Object.assign(this, { homes });
  }

  inverter() {
    return new HeadMeter([this.plant, ...this.homes.map(({ plant }) => plant)], () => false);
  }
}

function faultyInverter(inverter, faults, life) {
  const call =
    (name, isWrite) =>
    async (...given) => {
      if (life.isOver || faults.triggers('inverter-silent')) throw new Error('no answer');
      if (isWrite && faults.triggers('writes-refused')) throw new Error('the write is refused');
      if (!isWrite || !faults.triggers('writes-ignored')) return inverter[name](...given);
      // A driver reads a release back.
      if (name !== 'command' && (await inverter.read()).forced) throw new Error('it is still forced');
      return given[0];
    };
  const reads = ['identify', 'read', 'readSettings'].map((name) => [name, call(name, false)]);
  return Object.fromEntries([...reads, ...['command', 'release', 'restore'].map((name) => [name, call(name, true)])]);
}

export class AggregatorNode extends Node {
  trueAtMs = new Map();

  async open() {
    this.line = await new MemberLine(this, 'fleet', this.world).open();
    this.below = await new LeaderLine(this, this.id, this.world).open();
    return Object.assign(this, { lines: [this.line, this.below] });
  }

  boot(life) {
    const settings = {
      timeSteps: this.world.timeSteps,
      maxHomeKw: 100,
      aggregators: [],
      rounds: { deadlineSeconds: 0.9 },
    };
    const links = { above: this.line.link(life), below: this.below.link(life) };
    new Aggregator(settings, { clock: life.clock(), log: this.log, ...links });
  }

  /** It keeps nothing on disk. */
  end() {
    this.loseState();
  }
}

export class CoordinatorNode extends Node {
  /** The most homes that a plan has counted since it last lost its state. */
  mostHomes = 0;

  async open({ stepMinutes, aggregators, tube, gridPer, gridLimits, feeders = [], standby }) {
    this.line = await new LeaderLine(this, 'fleet', this.world).open();
    if (standby) this.world.network.pair.push(this.line);
    this.config = coordinatorConfigOf({
      ...{ stepMinutes, aggregators, horizon: HORIZON, kappa: 0.1, rounds: { max: 8 } },
      ...(standby && { standby: { name: this.id.toLowerCase() }, broker: { url: 'mqtt://127.0.0.1' } }),
      stateDir: join(this.world.folder, this.id),
      tube: tube.map(({ from, ...bounds }) => ({ from: new Date(START_MS + 1000 * from).toISOString(), ...bounds })),
      feeders: feeders.map(({ otherKw, ...feeder }) => feeder),
      openadr: gridLimits.length > 0 ? { url: this.world.gridUrl, per: gridPer, reports: false } : undefined,
    });
    return Object.assign(this, { lines: [this.line] });
  }

  boot(life) {
    const brokerProblem = () => (this.line.isUp ? undefined : 'it does not answer');
    const info = (fields, text) => {
      if (text === 'committed a plan') this.onPlan?.(fields.step);
      this.log.info(fields, text);
    };
    const parts = { clock: life.clock(), link: this.line.link(life), log: { ...this.log, info }, brokerProblem };
    this.service = new CoordinatorService(this.config, { ...parts, standbyLink: this.line.standbyLink(life) });
    this.service.start();
  }

  /** Only an orderly stop saves what is still in memory. */
  end() {
    if (!this.has('stop')) this.service.store.save = () => false;
    this.service.stop();
  }

  loseState() {
    super.loseState();
    this.mostHomes = 0;
    rmSync(this.config.stateDir, { recursive: true, force: true });
  }
}
