import { dense } from "../../../dist/engine/numerics/dense.js";
import { multiply } from "../../../dist/engine/numerics/product.js";
import { small } from "../../measure.js";
import { seeded } from "../../random.js";
import { assertAgree, fastestIn, fastestPlain, inScope } from "../harness.js";

const SIZE = small ? 200 : 1000;
const PLAIN_ROWS = SIZE / 5;

/** The first rows of A B. Four rows of B are added at a time, to spare loads and stores of the result. */
function plainProduct(a, b) {
  const c = new a.constructor(PLAIN_ROWS * SIZE);
  for (let row = 0; row < c.length; row += SIZE) {
    for (let k = 0; k < SIZE; k += 4) {
      const first = a[row + k];
      const second = a[row + k + 1];
      const third = a[row + k + 2];
      const fourth = a[row + k + 3];
      for (let to = row, at = k * SIZE; to < row + SIZE; to++, at++)
        c[to] += first * b[at] + second * b[at + SIZE] + third * b[at + 2 * SIZE] + fourth * b[at + 3 * SIZE];
    }
  }
  return c;
}

/** Operations: 2 n³. Bytes: three matrices. */
function product(unit, Type, tolerance) {
  const random = seeded(1);
  const factors = [0, 1].map(() => Type.from({ length: SIZE * SIZE }, () => random() - 0.5));
  return inScope(async (scope) => {
    const [a, b] = factors.map((values) => dense(scope.put(values), SIZE, SIZE));
    const { result, seconds } = await fastestIn(scope, () => multiply(scope, a, b));
    const plain = await fastestPlain(() => plainProduct(...factors));
    assertAgree("product", result.values.view(), plain.result, tolerance);
    return {
      title: `Dense ${unit} product, n = ${SIZE}`,
      seconds,
      plainSeconds: (plain.seconds * SIZE) / PLAIN_ROWS,
      operations: 2 * SIZE ** 3,
      unit,
      bytes: 3 * factors[0].byteLength,
    };
  });
}

export const f32 = () => product("f32", Float32Array, 1e-5);
export const f64 = () => product("f64", Float64Array, 1e-13);
