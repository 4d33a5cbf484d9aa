// The entry point, for Streamlit's component and the report alike.

/** @import { Answer } from "./channels.js" */
/** @import { Content } from "./frames.js" */
import { channelOf, receive, shared } from "./channels.js";
import { watchCharts } from "./charts.js";
import { painter } from "./frames.js";
import { connect, laterRelease, release } from "./release.js";
import { listen } from "./slider.js";
import { tidy } from "./tidy.js";

/**
 * What Python sends for a view.
 * @typedef {object} View
 * @property {string} sent Its Content, as JSON.
 * @property {boolean} controls Whether it is the slider.
 * @property {Answer} answer
 * @property {{form: string, stored: number, time: number}} [source] Whose settings hold its Γ, the number of the last
 *   release that is stored there, and when any of the three last changed. A report has none.
 */

/**
 * @param {HTMLElement} root
 * @param {View} view
 */
function build(root, { sent, controls, answer: { id, follows }, source }) {
  /** @type {Content} */
  const content = JSON.parse(sent);
  const channel = channelOf(follows);
  root.innerHTML = content.markup;
  root.dataset.id = id;
  const paint = painter(root, content, channel);
  const report = source && ((/** @type {number} */ gamma) => release(source.form, follows, gamma));
  const showInControls = controls ? listen(root, content.gammas, channel, report) : undefined;
  const observer = new ResizeObserver(() => tidy(root));
  observer.observe(root);
  channel.followers.set(root, () => {
    if (root.isConnected) {
      paint();
      showInControls?.();
    } else {
      observer.disconnect();
      channel.followers.delete(root);
    }
  });
}

/** Keep nothing of the views that have left the page, perhaps for the data to be forgotten. */
function dropDeparted() {
  for (const channel of shared().channels.values()) {
    for (const [root, redraw] of channel.followers) {
      if (!root.isConnected) {
        redraw();
      }
    }
  }
}

/**
 * @param {object} component
 * @param {HTMLElement} component.parentElement
 * @param {View | {ledger: string}} component.data For a view, or for the relay.
 * @param {string} component.key
 * @param {(name: string, value: unknown) => void} component.setStateValue
 */
export default function live({ parentElement, data, key, setStateValue }) {
  const tab = shared();
  if (!tab.started) {
    tab.started = true;
    watchCharts();
    new MutationObserver(dropDeparted).observe(document.body, { childList: true, subtree: true });
  }
  if ("ledger" in data) {
    connect({ element: key, ledger: data.ledger, setState: setStateValue });
    return;
  }
  const { answer, source } = data;
  /** @type {HTMLElement | null} */
  let root = parentElement.querySelector(".gs-live");
  if (!root || root.dataset.id !== answer.id || !channelOf(answer.follows).followers.has(root)) {
    root?.remove();
    root = parentElement.appendChild(document.createElement("div"));
    root.className = data.controls ? "gs-live gs-control" : "gs-live";
    build(root, data);
  }
  receive(root, answer, source?.time ?? 0, source && laterRelease(source.form, answer.follows, source.stored));
}
