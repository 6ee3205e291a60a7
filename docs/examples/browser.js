// Prints each region's axes as they change, by gRPC-Web.
//
// The daemon answers only pages of its own origin, so open the dashboard and paste this into the browser's console.
// It decodes the few fields that it needs by their numbers; a larger client would be generated from proto/.

/**
 * A protobuf message's fields by number: varints and doubles as numbers, strings and messages as bytes.
 * @param {Uint8Array} bytes
 */
function decode(bytes = new Uint8Array()) {
  /** @type {any[]} */
  const fields = [];
  let at = 0;
  /** @returns {number} */
  const varint = () => (bytes[at] < 128 ? bytes[at++] : bytes[at++] - 128 + 128 * varint());
  const take = (/** @type {number} */ length) => bytes.slice(at, (at += length));
  while (at < bytes.length) {
    const key = varint();
    const [number, wireType] = [key >> 3, key & 7];
    if (wireType === 0) fields[number] = varint();
    else if (wireType === 1) fields[number] = new DataView(take(8).buffer).getFloat64(0, true);
    else fields[number] = take(wireType === 2 ? varint() : 4);
  }
  return fields;
}

/**
 * The answers to a call with an empty request. A frame is a flag, a length in four bytes and a message.
 * @param {string} method
 */
async function* call(method) {
  const headers = new Headers({ "content-type": "application/grpc-web+proto" });
  const token = sessionStorage.getItem("firstmotion-token");
  if (token) headers.set("authorization", `Bearer ${token}`);
  const response = await fetch(`/firstmotion.v1.FirstMotion/${method}`, {
    method: "POST",
    headers,
    body: new Uint8Array(5),
  });
  const refusal = response.headers.get("grpc-message");
  if (refusal || !response.body) throw new Error(decodeURIComponent(refusal ?? response.statusText));

  const reader = response.body.getReader();
  let buffer = new Uint8Array();
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    buffer = new Uint8Array([...buffer, ...chunk.value]);
    while (buffer.length >= 5) {
      const end = 5 + new DataView(buffer.buffer, buffer.byteOffset).getUint32(1);
      if (buffer.length < end) break;
      const [isTrailer, body] = [buffer[0] >= 128, buffer.subarray(5, end)];
      buffer = buffer.subarray(end);
      if (!isTrailer) yield decode(body);
      else if (!/grpc-status: ?0\b/.test(text(body))) throw new Error(text(body));
    }
  }
}

/** @param {Uint8Array} bytes */
function text(bytes) {
  return new TextDecoder().decode(bytes);
}

/** @param {Uint8Array} bytes */
function axis(bytes) {
  const { 1: trend = 0, 2: plunge = 0 } = decode(bytes);
  return `${trend.toFixed(0)}/${plunge.toFixed(0)}`;
}

async function printAxes() {
  for await (const { 2: region } of call("SubscribeAxes")) {
    const { 1: name, 2: all } = decode(region);
    const { 4: events = 0, 7: unresolvedReason, 8: p, 9: t } = decode(all);
    const result = unresolvedReason ? text(unresolvedReason) : `P ${axis(p)}, T ${axis(t)}`;
    console.log(`${text(name)}: ${events} events; ${result}`);
  }
}

printAxes().catch(console.error);
