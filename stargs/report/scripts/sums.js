// Adding amounts without rounding, as whole numbers of the finest unit among them.

function exactSum(amounts) {
  let [units, decimals] = [0n, 0];
  for (const amount of amounts) {
    const [whole, fraction = ""] = amount.split(".");
    if (fraction.length > decimals) {
      units *= 10n ** BigInt(fraction.length - decimals);
      decimals = fraction.length;
    }
    units += BigInt(whole + fraction.padEnd(decimals, "0"));
  }
  const digits = String(units).padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  return `${digits.slice(0, point)}.${digits.slice(point)}`.replace(/\.?0*$/, "");
}
