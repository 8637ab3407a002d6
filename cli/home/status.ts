import { loadGatewayConfig } from '../../device/config.ts';
import type { SavingsDocument, SavingsPeriod } from '../../device/household/savings.ts';
import { queryGateway } from '../../device/state/control-socket.ts';
import type { StatusAnswer } from '../../device/status.ts';
import { UserError } from '../../shared/errors.ts';
import { fixed, type OutputOptions, print, printJson } from '../support/output.ts';

const PLAN_STEPS_SHOWN = 6;

export async function status(options: OutputOptions & { config: string }): Promise<void> {
  const document = (await queryGateway(loadGatewayConfig(options.config).stateDir, 'status')) as
    | StatusAnswer
    | undefined;
  if (!document) throw new UserError(`${options.config}: no gateway is running with this config`);
  if (options.json) printJson(document);
  else printStatus(document);
}

function printStatus(document: StatusAnswer): void {
  const { id, state, reason, setpointKw, batteryKw, gridKw, socPercent, reservePercent, plan } = document;
  const flow = (kw: number | null, inward: string, outward: string): string => {
    if (kw === null) return 'not known';
    return Math.abs(kw) < 0.005 ? 'at rest' : `${kw > 0 ? inward : outward} at ${fixed(Math.abs(kw), 2)} kW`;
  };
  const battery = (kw: number | null): string => flow(kw, 'charging', 'discharging');
  print(
    `${id} is in state "${state}": ${reason}`,
    '',
    `charge    ${socPercent === null ? 'not known' : `${socPercent} %, with a reserve of ${reservePercent} %`}`,
    `battery   ${battery(batteryKw)}`,
    `setpoint  ${setpointKw === null ? 'none from this gateway' : battery(setpointKw)}`,
    `grid      ${flow(gridKw, 'importing', 'exporting')}`,
    ...(document.brokerProblem ? [`broker    not connected: ${document.brokerProblem}`] : []),
    ...(document.setAside ? [`fleet     the coordinator has set this gateway aside: ${document.setAside}`] : []),
    ...(document.settingsProblem ? [`settings  ${document.settingsProblem}`] : []),
    ...(document.watchdogProof ? [`watchdog  ${document.watchdogProof.detail}`] : []),
    ...(document.savings ? savingsLinesOf(document.savings) : []),
    ...plan
      .slice(0, PLAN_STEPS_SHOWN)
      .map(({ time, powerKw }, n) => `${n ? '    ' : 'plan'}      ${time}  ${battery(powerKw)}`),
  );
}

function savingsLinesOf({ hasTariff, total, months }: SavingsDocument): string[] {
  const more = (kwh: number): string => `${fixed(Math.abs(kwh), 1)} kWh ${kwh < -0.05 ? 'less' : 'more'}`;
  const lineOf = (name: string, period: SavingsPeriod): string => {
    const { saved, bill, selfConsumptionBill, extraImportKwh, extraDischargeKwh } = period;
    const bills = `a bill of ${fixed(bill, 2)} against ${fixed(selfConsumptionBill, 2)}`;
    const money = `${saved < -0.005 ? 'cost' : 'saved'} ${fixed(Math.abs(saved), 2)} (${bills}); `;
    return `          ${name}: ${hasTariff ? money : ''}bought ${more(extraImportKwh)}, discharged ${more(extraDischargeKwh)}`;
  };
  return [
    `savings   the meter against a model of self-consumption${hasTariff ? '' : '; set household.tariff for money'}`,
    ...months.slice(0, 2).map((period) => lineOf(period.month, period)),
    ...(months.length > 1 ? [lineOf(`since ${total.since}`, total)] : []),
  ];
}
