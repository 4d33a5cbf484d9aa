// Keep a view's labels apart. A label marked `data-tidy` gives way to any before it.

const GAP = 4;
// Above a rail, labels share one line, and must not read as one phrase.
const GAP_ON_RAIL = 14;

/** @type {(a: DOMRect, b: DOMRect, gap: number) => boolean} */
const collide = (a, b, gap) =>
  a.left < b.right + gap && b.left < a.right + gap && a.top < b.bottom - 1 && b.top < a.bottom - 1;

/**
 * A label marked "within" is first slid inside the rail or plot that holds it.
 * @param {HTMLElement} root
 */
export function tidy(root) {
  /** @type {NodeListOf<HTMLElement>} */
  const labels = root.querySelectorAll("[data-tidy]");
  /** @type {DOMRect[]} */
  const taken = [];
  // The covariates' marks come strongest first. A weaker one must not pass for the strongest.
  let hidesCovariates = false;
  for (const label of labels) {
    const holder = label.closest(".gs-rail, .gs-area");
    if (holder && label.dataset.tidy === "within") {
      label.style.translate = "";
      const [own, room] = [label.getBoundingClientRect(), holder.getBoundingClientRect()];
      label.style.translate = `${Math.max(room.left - own.left, 0) + Math.min(room.right - own.right, 0)}px`;
    }
    const place = label.getBoundingClientRect();
    const gap = label.closest(".gs-marks") ? GAP_ON_RAIL : GAP;
    const isCovariate = Boolean(label.closest(".gs-mark-covariate"));
    /** @type {boolean} */
    const free = !(isCovariate && hidesCovariates) && !taken.some((other) => collide(place, other, gap));
    hidesCovariates ||= isCovariate && !free;
    label.style.visibility = free ? "" : "hidden";
    if (free) {
      taken.push(place);
    }
  }
}
