// The bearer token, and the dialog that asks for it.

import { find } from "./dom.js";
import { sentence } from "./format.js";

const KEY = "firstmotion-token";
const dialog = find("#token", HTMLDialogElement);
const input = find("#token input", HTMLInputElement);

/** @type {Promise<boolean> | undefined} */
let asking;

export const token = () => sessionStorage.getItem(KEY);

/**
 * Resolves to whether one was given. Requests that are refused together share one dialog.
 * @param {string} reason
 */
export function askForToken(reason) {
  asking ??= new Promise((resolve) => {
    const onClose = () => {
      const isGiven = dialog.returnValue === "use";
      if (isGiven) sessionStorage.setItem(KEY, input.value.trim());
      input.value = dialog.returnValue = "";
      asking = undefined;
      resolve(isGiven);
    };
    find("#token-reason", HTMLElement).textContent = sentence(reason);
    dialog.addEventListener("close", onClose, { once: true });
    dialog.showModal();
  });
  return asking;
}
