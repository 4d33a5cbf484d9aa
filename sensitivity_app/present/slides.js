// Turn the slides by key, and set the largest type at which the slide fits the window.

const SCREEN = { width: 1280, height: 720, type: 28 };
const SMALLEST_TYPE = 7;
const SHRINK = 0.96;
const POSITIONS_PER_PRESS = 5;
/** @type {Record<string, string>} */
const BUTTONS = { ArrowLeft: "back", PageUp: "back", ArrowRight: "next", PageDown: "next", Escape: "stop" };
/** @type {Record<string, number>} */
const GAMMA_KEYS = { ArrowUp: 1, ArrowDown: -1 };

/** @type {() => HTMLInputElement | null} */
const thumb = () => document.querySelector(".gs-slider input[type=range]");

/** @type {(slide: Element) => boolean} */
const overflows = (slide) => slide.scrollHeight > slide.clientHeight || slide.scrollWidth > slide.clientWidth;

/** While only Γ moves, the type may shrink but not grow, so that it does not flicker. */
function fit() {
  /** @type {HTMLElement | null} */
  const slide = document.querySelector(".st-key-gs-slide");
  if (!slide) {
    return;
  }
  const parts = slide.querySelectorAll("*").length + slide.querySelectorAll("[open]").length;
  const content = [innerWidth, innerHeight, parts, slide.querySelector("h1")?.textContent].join();
  let size = Number.parseFloat(slide.style.getPropertyValue("--gs-live-size"));
  if (content !== slide.dataset.fitted) {
    slide.dataset.fitted = content;
    size = SCREEN.type * Math.max(Math.min(innerWidth / SCREEN.width, innerHeight / SCREEN.height), 0.6);
    slide.style.setProperty("--gs-live-size", `${size}px`);
  }
  while (overflows(slide) && size > SMALLEST_TYPE) {
    size *= SHRINK;
    slide.style.setProperty("--gs-live-size", `${size}px`);
  }
}

/**
 * The box for an exact Γ keeps its arrow keys, and an open card its Escape.
 * @param {KeyboardEvent} event
 */
function isForSlides(event) {
  if (event.altKey || event.ctrlKey || event.metaKey) {
    return false;
  }
  if (event.key === "Escape") {
    return !document.querySelector(":popover-open");
  }
  return !document.activeElement?.matches("input[type=number]");
}

/** @param {KeyboardEvent} event */
function press(event) {
  if (!isForSlides(event)) {
    return;
  }
  if (event.key in BUTTONS) {
    // A focused slider would otherwise move too.
    event.preventDefault();
    /** @type {HTMLElement | null} */
    const button = document.querySelector(`.st-key-gs-go-${BUTTONS[event.key]} button`);
    button?.click();
  } else if (event.key in GAMMA_KEYS && thumb()) {
    event.preventDefault();
    thumb()?.stepUp(GAMMA_KEYS[event.key] * POSITIONS_PER_PRESS);
    thumb()?.dispatchEvent(new Event("input"));
  }
}

/** @param {KeyboardEvent} event */
function release(event) {
  if (isForSlides(event) && event.key in GAMMA_KEYS) {
    thumb()?.dispatchEvent(new Event("change"));
  }
}

/** @returns {() => void} Undoes it all, when the presentation ends. */
export default function slides() {
  const ended = new AbortController();
  const options = { capture: true, signal: ended.signal };
  let frame = 0;
  const fitSoon = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(fit);
  };
  addEventListener("keydown", press, options);
  addEventListener("keyup", release, options);
  addEventListener("resize", fitSoon, options);
  addEventListener("toggle", fitSoon, options);
  document.fonts.addEventListener("loadingdone", fitSoon, options);
  const observer = new MutationObserver(fitSoon);
  observer.observe(document.body, { childList: true, subtree: true, characterData: true });
  fitSoon();
  return () => {
    ended.abort();
    observer.disconnect();
  };
}
