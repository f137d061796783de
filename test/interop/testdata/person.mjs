// What a person would do, a script asks of the Go test: a line of JSON out, and a line of text back.
import { createInterface } from "node:readline";

export const settings = JSON.parse(process.argv[2]);
const answers = createInterface({ input: process.stdin })[Symbol.asyncIterator]();

export async function ask(action, value) {
  console.log(JSON.stringify({ action, value: String(value) }));
  return (await answers.next()).value;
}
