export interface Curve {
  label: string;
  /** Recall, and queries a second. */
  points: [number, number][];
}

// Okabe and Ito's colours, which the colour-blind can tell apart. The symbols differ as well.
const COLOURS = ['#d55e00', '#0072b2', '#009e73', '#56b4e9', '#cc79a7', '#e69f00', '#444444'];
const SYMBOLS = ['circle', 'rect', 'triangle', 'diamond', 'emptyCircle', 'emptyRect', 'emptyTriangle'];
const INK = '#222222';

/** The nearest of 1, 2 or 5 times a power of ten, on each side. */
function roundRange(values: number[]): { min: number; max: number } {
  const marks = Array.from({ length: 8 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();
  return {
    min: marks.findLast((mark) => mark <= Math.min(...values)) ?? 1,
    max: marks.find((mark) => mark >= Math.max(...values))!,
  };
}

/** An SVG with the first curve in bold. It has a white ground of its own, so it reads the same on a dark page. */
export async function drawCurves(title: string, curves: Curve[]): Promise<string> {
  const { init } = await import('echarts');
  const points = curves.flatMap((curve) => curve.points);
  const { min, max } = roundRange(points.map(([, speed]) => speed));
  const speedMarks = [];
  for (let mark = min; mark <= max; mark = roundRange([mark + 1]).max) speedMarks.push(mark);
  const axis = { nameLocation: 'middle', nameTextStyle: { color: INK, fontSize: 13 } };
  const chart = init(null, null, { renderer: 'svg', ssr: true, width: 820, height: 460 });
  chart.setOption({
    animation: false,
    backgroundColor: '#ffffff',
    color: COLOURS,
    textStyle: { fontFamily: 'sans-serif' },
    title: { text: title, left: 70, top: 12, textStyle: { color: INK, fontSize: 15 } },
    legend: { orient: 'vertical', right: 10, top: 50, textStyle: { color: INK } },
    grid: { left: 80, right: 200, top: 50, bottom: 55 },
    xAxis: {
      ...axis,
      name: 'Recall@10',
      nameGap: 30,
      min: Math.floor(50 * Math.min(...points.map(([recall]) => recall))) / 50,
      max: 1,
      interval: 0.02,
      axisLabel: { color: INK, formatter: (recall: number) => recall.toFixed(2) },
    },
    yAxis: {
      ...axis,
      type: 'log',
      name: 'Queries/s on one thread (log scale)',
      nameGap: 58,
      min,
      max,
      axisLabel: { color: INK, customValues: speedMarks },
      axisTick: { customValues: speedMarks },
    },
    series: curves.map(({ label, points: data }, index) => ({
      type: 'line',
      name: label,
      data,
      symbol: SYMBOLS[index % SYMBOLS.length],
      symbolSize: 7,
      lineStyle: { width: index === 0 ? 3 : 1.5 },
      silent: true,
    })),
  });
  const svg = chart.renderToSVGString();
  chart.dispose();
  return `${svg}\n`;
}
