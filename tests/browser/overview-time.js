// Prints the milliseconds from asking for the overview until it is drawn: the map, the cards, and the spheres of the
// cards in view. It is the median of five loads, each with an empty cache.
//
//     node tests/browser/overview-time.js http://127.0.0.1:7466/

import { launch, newPage } from "./browser.js";

const LOADS = 5;

/** Runs in the page, at every frame. */
function timeIfDrawn() {
  const bottom = Math.min(innerHeight, document.querySelector(".card-list")?.getBoundingClientRect().bottom ?? 0);
  const cards = [...document.querySelectorAll(".card")].filter((card) => card.getBoundingClientRect().top < bottom);
  const isDrawn =
    document.querySelector(".map .outline") && cards.length && cards.every((card) => card.querySelector("svg"));
  return isDrawn && performance.now();
}

const [url] = process.argv.slice(2);
if (!url) throw new Error("give the dashboard's URL");
const browser = await launch();
try {
  const times = [];
  for (let load = 0; load < LOADS; load++) {
    const { page } = await newPage(browser);
    await page.goto(url, { waitUntil: "commit" });
    times.push(Number(await (await page.waitForFunction(timeIfDrawn)).jsonValue()));
    await page.close();
  }
  console.log(Math.round(times.sort((a, b) => a - b)[(LOADS - 1) / 2]));
} finally {
  await browser.close();
}
