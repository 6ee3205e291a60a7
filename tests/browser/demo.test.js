// The dashboard on the demo. The tests share one run of it, and go in the order in which its alerts come.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { launch, newPage } from "./browser.js";
import { freeAddress, start } from "./daemon.js";

const ALERT_WAIT = { timeout: 120_000 };

const browser = await launch();
const address = await freeAddress();
const daemon = await start(address, ["demo", "--listen", address]);
const { page, errors } = await newPage(browser);
/** @type {string[]} */
const requests = [];
page.on("request", (request) => requests.push(request.url()));

afterEach(() => assert.deepEqual(errors.splice(0), []));
after(async () => {
  await browser.close();
  await daemon.stop();
});

/** @param {string} title */
const panel = (title) => page.locator("section", { has: page.getByRole("heading", { name: title, exact: true }) });

/**
 * Figures are fetched only once they are in view.
 * @param {string} title
 */
async function figureText(title) {
  await panel(title).scrollIntoViewIfNeeded();
  return `${await panel(title).locator(".figure > div > svg").textContent()}`;
}

test("the overview fills in", async () => {
  await page.goto(daemon.url);
  for (const part of [".card svg", ".map .bar-p"]) await page.locator(part).nth(2).waitFor({ state: "attached" });
  assert.equal(await page.locator(".map .station").count(), 40);
  assert.equal(await page.locator(".map .outline").count(), 3);
  assert.ok((await page.locator(".map .event").count()) > 0);
  await page
    .locator(".card", { hasText: /P \d+°\/\d+°.*Rank [ABC]/ })
    .nth(2)
    .waitFor();
  await page.locator(".health", { hasText: /Picks a second\s*[1-9]/ }).waitFor();
  assert.equal(await page.getByRole("status").textContent(), "Live");
});

test("an update arrives with no reload", async () => {
  const count = page
    .locator(".card")
    .first()
    .getByText(/^[\d,]+ events$/);
  const before = `${await count.textContent()}`;
  await count.filter({ hasNotText: before }).waitFor();
  assert.ok(parseInt(`${await count.textContent()}`) > parseInt(before));
  assert.equal(requests.filter((url) => url === daemon.url).length, 1);
});

test("a station's alert shows its evidence, and leads to the station", async () => {
  await page.getByRole("link", { name: /Suspected reversal at/ }).click(ALERT_WAIT);
  await panel("Agreement through time").locator("circle").first().waitFor();
  const [network, station] = `${await page.locator("pre").textContent()}`.split(",");
  await page.getByRole("link", { name: `${network}.${station}`, exact: true }).click();
  await panel("Polarity agreement").locator("circle").first().waitFor();
  assert.equal(await page.locator("h1").textContent(), `Station ${network}.${station}`);
});

test("a stress shift opens with before and after, and is acknowledged", async () => {
  await page.getByRole("link", { name: "Overview" }).click();
  await page.getByRole("link", { name: /Stress shift in/ }).click(ALERT_WAIT);
  const [before, later] = [await figureText("Before"), await figureText("After")];
  for (const text of [before, later]) assert.match(text, /P \d+.*T \d+/);
  assert.notEqual(before, later);

  await page.getByLabel("Your name").fill("night shift");
  await page.getByRole("button", { name: "Acknowledge" }).click();
  await page.getByText("Acknowledged by night shift.").waitFor();
  const { alerts } = await (await fetch(`${daemon.url}v1/alerts?alert_id=${page.url().split("/").at(-1)}`)).json();
  assert.equal(alerts[0].acknowledged_by, "night shift");
  assert.equal(await page.getByRole("button", { name: "Acknowledge" }).count(), 0);
});

test("a region's slider goes back in time, and its address keeps the choices", async () => {
  await panel("Record").getByRole("link").first().click();
  assert.match(await figureText("Recent"), /Lower hemisphere/);
  await page.getByLabel("View", { exact: true }).selectOption("upper");
  await page.getByRole("slider").fill("15");
  // So early, the window is not yet full.
  await panel("Recent")
    .locator("svg", { hasText: /: [12]?\d events.*Upper hemisphere/s })
    .waitFor();
  const chosen = await figureText("Recent");

  await page.waitForURL(/time=/);
  await page.reload();
  assert.equal(await figureText("Recent"), chosen);
  await page.getByRole("button", { name: "Now" }).click();
  await panel("Stress tensor").getByText("Shape ratio").waitFor();
  assert.match(await figureText("Axes through time"), /trend/i);
});

test("an event shows its mechanism and residuals", async () => {
  await page.getByRole("link", { name: "Events", exact: true }).click();
  await page.getByRole("link", { name: "Older events" }).click();
  await page.waitForURL(/page=/);
  await page.locator("tbody a").first().click();
  assert.match(await figureText("Mechanism"), /compression/);
  const picks = await panel("Picks").locator("tbody tr").count();
  assert.ok(picks > 5);
  assert.equal(await panel("Residuals").locator(".dot-p, .dot-s").count(), picks);
});

test("every view fits a phone", async () => {
  const { alerts } = await (await fetch(`${daemon.url}v1/alerts`)).json();
  const [{ station, event_id, alert_id }, shift] = ["polarity", "shift"].map((part) =>
    alerts.find((/** @type {object} */ alert) => part in alert),
  );
  await page.setViewportSize({ width: 360, height: 740 });
  const views = [
    "",
    "alerts",
    "events",
    "stations",
    `region/${shift.region}`,
    `alert/${shift.alert_id}`,
    `alert/${alert_id}`,
    `event/${event_id}`,
    `station/${station}`,
  ];
  for (const view of views) {
    await page.goto("about:blank");
    await page.goto(`${daemon.url}#/${view}`);
    await page.locator("main :is(svg, table, .alerts)").first().waitFor();
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360, view);
  }
});

test("nothing was fetched from anywhere else", () => {
  assert.deepEqual(
    requests.filter((url) => !url.startsWith(daemon.url)),
    [],
  );
});
