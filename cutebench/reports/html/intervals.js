// The 95% interval of a share, as share_interval of cutebench.reports.intervals finds it.

function betaQuantile(a, b) {
  const z = 1.959964;
  if (Math.min(a, b) < 1 + 1e-9) return a < b ? 1 - 0.025 ** (1 / Math.max(b, 1)) : 0.975 ** (1 / Math.max(a, 1));
  const [shape, h] = [(z * z - 3) / 6, 2 / (1 / (2 * a - 1) + 1 / (2 * b - 1))];
  const skew = (1 / (2 * b - 1) - 1 / (2 * a - 1)) * (shape + 5 / 6 - 2 / (3 * h));
  return a / (a + b * Math.exp(2 * ((-z * Math.sqrt(h + shape)) / h - skew)));
}

// `sample` holds, for each problem, its successes and its number of draws.
function shareInterval(sample) {
  const sum = (term) => sample.reduce((total, each) => total + term(...each), 0);
  const runs = sum((_, count) => count);
  const mean = sum((total) => total) / runs;
  const variance = sum((total, count) => count * (total / count - mean) ** 2) / runs;
  const size = runs ** 2 / sum((_, count) => count ** 2) + 1;
  const end = (near, far) => {
    if (near === far) return far;
    const centre = mean + (far - mean) / size;
    const spread = ((size - 1) / size) * (variance + (far - mean) ** 2 / size);
    const place = (centre - near) / (far - near);
    const total = ((size + 1) * (centre - near) * (far - centre)) / spread - 1;
    return near + (far - near) * betaQuantile(place * total, (1 - place) * total);
  };
  const shares = sample.map(([total, count]) => total / count);
  return [end(Math.max(...shares), 0), end(Math.min(...shares), 1)];
}
