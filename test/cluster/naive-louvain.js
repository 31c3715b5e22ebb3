// Louvain as Seurat runs it, step by step and with no short cut. A graph is each node's list of [target, weight].

import { sum } from "../support/statistics.js";

function javaRandom(seed) {
  let state = BigInt.asUintN(48, BigInt(seed) ^ 0x5deece66dn);
  return (limit) => {
    for (;;) {
      state = BigInt.asUintN(48, state * 0x5deece66dn + 11n);
      const bits = Number(state >> 17n);
      if ((limit & (limit - 1)) === 0) return Math.floor((limit * bits) / 2 ** 31);
      if (bits - (bits % limit) + limit - 1 < 2 ** 31) return bits % limit;
    }
  };
}

function sumByLabel(labels, values) {
  const totals = labels.map(() => 0);
  for (const [node, label] of labels.entries()) totals[label] += values[node];
  return totals;
}

function linksOf(edges, labels) {
  const links = new Map();
  for (const [target, weight] of edges) links.set(labels[target], (links.get(labels[target]) ?? 0) + weight);
  return links;
}

function moveLocally({ graph, weights, rate, below }, labels) {
  const n = graph.length;
  const totals = sumByLabel(labels, weights);
  const sizes = sumByLabel(labels, new Array(n).fill(1));
  const unused = [...sizes.keys()].filter((label) => sizes[label] === 0);
  const order = [...graph.keys()];
  for (let i = 0; i < n; i++) {
    const j = below(n);
    [order[i], order[j]] = [order[j], order[i]];
  }
  let moved = false;
  for (let visit = 0, stable = 0; stable < n; visit++) {
    const node = order[visit % n];
    const own = labels[node];
    totals[own] -= weights[node];
    if (--sizes[own] === 0) unused.push(own);
    let [choice, best] = [-1, 0];
    for (const [label, link] of linksOf(graph[node], labels)) {
      const gain = link - weights[node] * totals[label] * rate;
      if (gain > best || (gain === best && label < choice)) [choice, best] = [label, gain];
    }
    if (choice < 0) choice = unused.pop();
    totals[choice] += weights[node];
    sizes[choice]++;
    labels[node] = choice;
    stable = choice === own ? stable + 1 : 1;
    moved ||= choice !== own;
  }
  const used = [...sizes.keys()].filter((label) => sizes[label] > 0);
  for (let node = 0; node < n; node++) labels[node] = used.indexOf(labels[node]);
  return moved;
}

function pass(level, labels) {
  if (labels.length === 1) return false;
  const moved = moveLocally(level, labels);
  const upper = [...new Set(labels)].map((_, label) => label);
  if (upper.length === labels.length) return moved;
  const graph = upper.map((label) => {
    const edges = level.graph.filter((_, node) => labels[node] === label).flat();
    return [...linksOf(edges, labels)].filter(([other]) => other !== label);
  });
  const merged = pass({ ...level, graph, weights: sumByLabel(labels, level.weights).slice(0, upper.length) }, upper);
  if (merged) for (const [node, label] of labels.entries()) labels[node] = upper[label];
  return moved || merged;
}

export function naiveLouvain(graph, { resolution = 0.8, seed = 0, starts = 10, iterations = 10 } = {}) {
  const weights = graph.map((edges) => sum(edges.map(([, weight]) => weight)));
  const total = sum(weights);
  const level = { graph, weights, rate: total > 0 ? resolution / total : 0, below: javaRandom(seed) };
  let best;
  for (let start = 0; start < starts; start++) {
    const labels = [...graph.keys()];
    for (let done = 0; done < iterations && pass(level, labels); ) done++;
    const inner = graph.flatMap((edges, node) => edges.filter(([target]) => labels[target] === labels[node]));
    let quality = sum(inner.map(([, weight]) => weight));
    for (const weight of sumByLabel(labels, weights)) quality -= weight * weight * level.rate;
    const modularity = total > 0 ? quality / total : 0;
    if (!best || modularity > best.modularity) best = { labels, modularity };
  }
  const sizes = sumByLabel(best.labels, new Array(graph.length).fill(1));
  const bySize = [...sizes.keys()].sort((a, b) => sizes[b] - sizes[a]);
  return { ...best, labels: best.labels.map((label) => bySize.indexOf(label)) };
}
