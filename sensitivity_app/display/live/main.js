// The entry point, for Streamlit's component and the report alike.

/** @import { Answer } from "./channels.js" */
/** @import { Content } from "./frames.js" */
import { channelOf, receive, shared } from "./channels.js";
import { watchCharts } from "./charts.js";
import { painter } from "./frames.js";
import { replaceSections } from "./release.js";
import { listen } from "./slider.js";
import { tidy } from "./tidy.js";

/**
 * @typedef {object} Data
 * @property {string} [sent] A view's Content as JSON. Without it, this is the relay that talks to Python.
 * @property {boolean} [controls] Whether the view is the slider.
 * @property {Answer[]} answers For a view, its own.
 * @property {{path: string, secret: string} | null} [line] For the relay: where it may ask directly.
 * @property {string} [form] For the relay.
 * @property {number} time
 */

/**
 * @param {HTMLElement} root
 * @param {Content} content
 * @param {Answer} answer
 * @param {boolean} controls
 */
function build(root, content, { id, follows }, controls) {
  const channel = channelOf(follows);
  root.innerHTML = content.markup;
  root.dataset.id = id;
  const paint = painter(root, id, content, channel);
  const showInControls = controls ? listen(root, content.gammas, follows) : undefined;
  const observer = new ResizeObserver(() => tidy(root));
  observer.observe(root);
  channel.followers.set(root, () => {
    if (root.isConnected) {
      paint();
      showInControls?.();
    } else {
      observer.disconnect();
      channel.followers.delete(root);
      channel.answers.delete(id);
    }
  });
}

/**
 * @param {object} component
 * @param {HTMLElement} component.parentElement
 * @param {Data} component.data
 * @param {(name: string, value: unknown) => void} [component.setTriggerValue]
 */
export default function live({ parentElement, data, setTriggerValue }) {
  const tab = shared();
  if (!tab.started) {
    tab.started = true;
    watchCharts();
    new MutationObserver(replaceSections).observe(document.body, { childList: true, subtree: true });
  }
  if (data.sent === undefined) {
    tab.relay = {
      element: parentElement,
      form: data.form ?? "",
      line: data.line ?? null,
      rerun: (follows, gamma) => setTriggerValue?.("release", { follows, gamma }),
    };
  } else {
    const [answer] = data.answers;
    /** @type {HTMLElement | null} */
    const old = parentElement.querySelector(".gs-live");
    if (!old || old.dataset.id !== answer.id || !channelOf(answer.follows).followers.has(old)) {
      old?.remove();
      const root = parentElement.appendChild(document.createElement("div"));
      root.className = data.controls ? "gs-live gs-control" : "gs-live";
      build(root, JSON.parse(data.sent), answer, Boolean(data.controls));
    }
  }
  receive(data.answers, data.time);
}
