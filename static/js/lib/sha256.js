// SHA-256 (FIPS 180-4) for plain-HTTP origins, where `crypto.subtle` is unavailable.

/** @type {number[]} */
const PRIMES = [];
for (let n = 2; PRIMES.length < 64; n++) if (PRIMES.every((prime) => n % prime)) PRIMES.push(n);

const fractionBits = (/** @type {number} */ root) => (root % 1) * 2 ** 32;
const INITIAL = Int32Array.from(PRIMES.slice(0, 8), (prime) => fractionBits(Math.sqrt(prime)));
const ROUND_KEYS = Int32Array.from(PRIMES, (prime) => fractionBits(Math.cbrt(prime)));

/** @param {number} word @param {number} bits */
const rotate = (word, bits) => (word >>> bits) | (word << (32 - bits));

/** @param {ArrayBuffer} data */
export function sha256(data) {
  const padded = new Uint8Array(Math.ceil((data.byteLength + 9) / 64) * 64);
  const input = new DataView(padded.buffer);
  padded.set(new Uint8Array(data));
  padded[data.byteLength] = 0x80;
  input.setBigUint64(padded.length - 8, BigInt(data.byteLength) * 8n);

  const state = INITIAL.slice();
  const schedule = new Int32Array(64);
  for (let block = 0; block < padded.length; block += 64) {
    for (let i = 0; i < 16; i++) schedule[i] = input.getInt32(block + i * 4);
    for (let i = 16; i < 64; i++) {
      const far = schedule[i - 15];
      const near = schedule[i - 2];
      const sigma0 = rotate(far, 7) ^ rotate(far, 18) ^ (far >>> 3);
      const sigma1 = rotate(near, 17) ^ rotate(near, 19) ^ (near >>> 10);
      schedule[i] = schedule[i - 16] + sigma0 + schedule[i - 7] + sigma1;
    }
    compress(state, schedule);
  }

  const digest = new DataView(new ArrayBuffer(32));
  state.forEach((word, i) => digest.setInt32(i * 4, word));
  return digest.buffer;
}

/** @param {Int32Array} state @param {Int32Array} schedule */
function compress(state, schedule) {
  let [a, b, c, d, e, f, g, h] = state;
  for (let i = 0; i < 64; i++) {
    const sum0 = rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22);
    const sum1 = rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25);
    const carried = h + sum1 + ((e & f) ^ (~e & g)) + ROUND_KEYS[i] + schedule[i];
    const majority = (a & b) ^ (a & c) ^ (b & c);
    h = g;
    g = f;
    f = e;
    e = (d + carried) | 0;
    d = c;
    c = b;
    b = a;
    a = (carried + sum0 + majority) | 0;
  }
  [a, b, c, d, e, f, g, h].forEach((word, i) => (state[i] += word));
}
