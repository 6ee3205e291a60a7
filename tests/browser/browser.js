// Chromium, and pages that keep what their consoles complain of.

/** @import {Browser, BrowserContextOptions} from "playwright-core" */
import { existsSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const POLICY = "default-src 'self'; img-src 'self' data: blob:; style-src 'self'; frame-ancestors 'none'";

export function launch() {
  const executablePath = process.env.PATH?.split(delimiter)
    .map((folder) => join(folder, "chromium"))
    .find(existsSync);
  if (!executablePath) throw new Error("chromium is not on PATH");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/**
 * With DASHBOARD_ASSETS set, the page's files come from that folder, so that a change needs no rebuild.
 * @param {Browser} browser
 * @param {BrowserContextOptions} [options]
 */
export async function newPage(browser, options) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, ...options });
  page.setDefaultTimeout(20_000);
  const folder = process.env.DASHBOARD_ASSETS;
  if (folder) {
    await page.route(
      ({ pathname }) => pathname === "/" || pathname.startsWith("/assets/"),
      (route) => {
        const name = basename(new URL(route.request().url()).pathname) || "index.html";
        return route.fulfill({ path: join(folder, name), headers: { "content-security-policy": POLICY } });
      },
    );
  }
  /** @type {string[]} */
  const errors = [];
  page.on("pageerror", (error) => errors.push(`${error.stack}`));
  page.on(
    "console",
    (message) => message.type() === "error" && errors.push(`${message.text()} ${message.location().url}`),
  );
  return { page, errors };
}

/**
 * Without Chromium's own notes of failed requests, for tests that cause some.
 * @param {string[]} errors
 */
export const scriptErrors = (errors) => errors.filter((error) => !error.startsWith("Failed to load resource"));
