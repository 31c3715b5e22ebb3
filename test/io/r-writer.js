// Writes R's serialisation format, for tests that have no R. Each function returns an object's bytes.
const words = (...values) => {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [at, value] of values.entries()) bytes.writeInt32BE(value, 4 * at);
  return bytes;
};
const join = (parts) => Buffer.concat(parts);
const NA_INTEGER = -(2 ** 31);

export const nil = words(254);

function string(text) {
  if (text === null) return words(9, -1);
  const bytes = Buffer.from(text.latin1 ?? text, text.latin1 ? "latin1" : "utf8");
  return join([words(9 | (1 << (text.latin1 ? 14 : 15)), bytes.length), bytes]);
}

export const symbol = (name) => join([words(1), string(name)]);

export function pairs(entries) {
  return join([...Object.entries(entries).flatMap(([tag, value]) => [words(2 | (1 << 10)), symbol(tag), value]), nil]);
}

function object(type, body, attributes) {
  return join(attributes ? [words(type | (1 << 9)), ...body, pairs(attributes)] : [words(type), ...body]);
}

export function integers(values, attributes, type = 13) {
  const bytes = Buffer.from(Int32Array.from(values, (value) => value ?? NA_INTEGER).buffer).swap32();
  return object(type, [words(values.length), bytes], attributes);
}

export const logicals = (values, attributes) => integers(values, attributes, 10);

export function doubles(values, attributes) {
  return object(14, [words(values.length), Buffer.from(Float64Array.from(values).buffer).swap64()], attributes);
}

export const strings = (values, attributes) => object(16, [words(values.length), ...values.map(string)], attributes);
export const list = (items, attributes) => object(19, [words(items.length), ...items], attributes);
export const s4 = (name, slots) => object(25, [], { ...slots, class: strings([name]) });
export const altrep = (name, state) => join([words(238), pairs({ class: symbol(name) }), state, nil]);
export { words };

export function namedList(entries, attributes) {
  return list(Object.values(entries), { names: strings(Object.keys(entries)), ...attributes });
}

export function frame(columns, rowNames) {
  return namedList(columns, { class: strings(["data.frame"]), "row.names": strings(rowNames) });
}

export const dimnames = (names) => list(names ? names.map((axis) => strings(axis)) : [nil, nil]);

/** `columns` is an array of arrays. */
export function dense(columns, names) {
  return doubles(columns.flat(), { dim: integers([columns[0].length, columns.length]), dimnames: dimnames(names) });
}

export function sparse(columns, names, slots = {}) {
  const i = columns.flatMap((column) => column.flatMap((value, row) => (value === 0 ? [] : [row])));
  const p = [0];
  for (const column of columns) p.push(p.at(-1) + column.filter((value) => value !== 0).length);
  return s4("dgCMatrix", {
    i: integers(i),
    p: integers(p),
    Dim: integers([columns[0].length, columns.length]),
    Dimnames: dimnames(names),
    x: doubles(columns.flat().filter((value) => value !== 0)),
    ...slots,
  });
}

export const rds = (value) => join([Buffer.from("X\n"), words(3, 0x40200, 0x30500, 5), Buffer.from("UTF-8"), value]);
export const rda = (objects) => join([Buffer.from("RDX3\n"), rds(pairs(objects))]);
