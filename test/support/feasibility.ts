/** The most by which a plan breaks the battery's equations or limits, in kW or kWh. */
export function worstBreach(battery, initialKwh, stepHours, plan) {
  let worst = 0;
  let beforeKwh = initialKwh;
  for (let n = 0; n < plan.storedKwh.length; n++) {
    const [chargeKw, dischargeKw, storedKwh] = [plan.chargeKw[n], plan.dischargeKw[n], plan.storedKwh[n]];
    const expectedKwh = battery.retention * beforeKwh + stepHours * (battery.chargeEfficiency * chargeKw - dischargeKw);
    const busyShare = chargeKw / (battery.maxChargeKw || Infinity) + dischargeKw / (battery.maxDischargeKw || Infinity);
    worst = Math.max(
      worst,
      Math.abs(storedKwh - expectedKwh),
      -storedKwh,
      storedKwh - battery.capacityKwh,
      -chargeKw,
      -dischargeKw,
      chargeKw - battery.maxChargeKw,
      dischargeKw - battery.maxDischargeKw,
      busyShare - 1,
    );
    beforeKwh = storedKwh;
  }
  return worst;
}
