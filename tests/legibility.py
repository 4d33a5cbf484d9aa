"""Find what a reader could not read on a page: words that collide or are cut off, and axe-core's faults."""

from axe_playwright_python.base import AXE_SCRIPT

# Each drawn line of text, in HTML or SVG, as a box around its letters. `cut` is true where an ancestor or the window
# hides part of it for good. Words that a scrolling box has yet to show can be reached, so they are only trimmed.
_LINES = """() => {
  const lines = [], range = document.createRange();
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode, element = node.parentElement, text = node.data.trim();
    if (!text || !element.checkVisibility({visibilityProperty: true, opacityProperty: true})) continue;
    // A folded box is itself visible, though the text that stands directly in it is not.
    if (element.matches("details:not([open])")) continue;
    // Plotly measures text in a drawing off the screen, and a canvas's children are for screen readers.
    if (element.closest("#js-plotly-tester, canvas")) continue;
    // This opaque line covers the page on purpose, and only while a slow answer is awaited.
    if (element.matches(".gs-lag")) continue;
    // On a phone the navigation waits in a drawer beside the screen.
    if (element.closest("[data-testid=stSidebar]")?.getBoundingClientRect().right <= 0) continue;
    const size = parseFloat(getComputedStyle(element).fontSize);
    const turn = element.getScreenCTM?.(), angle = turn ? Math.atan2(turn.b, turn.a) : 0;
    range.selectNodeContents(node);
    next: for (const box of range.getClientRects()) {
      const spare = angle ? 0 : Math.max(box.height - 0.8 * size, 0) / 2;
      const line = {text, element, angle, size, cut: false,
                    left: box.left, right: box.right, top: box.top + spare, bottom: box.bottom - spare};
      let escaping = "";
      for (let holder = element; holder && holder !== document.body; holder = holder.parentElement) {
        const style = getComputedStyle(holder);
        if (escaping === "fixed") break;
        if (escaping === "absolute" && style.position === "static") continue;
        escaping = style.position;
        if (style.overflow === "visible" || /^(inline|contents)$/.test(style.display) && holder.tagName !== "svg")
          continue;
        const room = holder.getBoundingClientRect();
        // A box of a pixel or less is a label for screen readers, or something folded away.
        if (room.width <= 1 || room.height <= 1) continue next;
        const sides = [[style.overflowX, "left", "right"], [style.overflowY, "top", "bottom"]];
        for (const [overflow, low, high] of sides) {
          const scrolls = /auto|scroll/.test(overflow);
          if (overflow === "visible") continue;
          if (!scrolls && (line[low] < room[low] - 1.5 || line[high] > room[high] + 1.5)) line.cut = true;
          if (holder.dataset.testid === "stMain") continue;
          [line[low], line[high]] = [Math.max(line[low], room[low]), Math.min(line[high], room[high])];
          if (line[high] <= line[low] && !line.cut) continue next;
        }
        if (holder.dataset.testid === "stMain") break;
      }
      if (line.left < -1.5 || line.right > innerWidth + 1.5) line.cut = true;
      if (box.width > 0) lines.push(line);
    }
  }
  return lines;
}"""
_FAULTS = """lines => {
  const faults = [], name = (line) => `"${line.text.slice(0, 50)}"`;
  for (const page of document.querySelectorAll("html, [data-testid=stMain]"))
    if (page.scrollWidth > page.clientWidth + 1) faults.push("the page scrolls sideways");
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  // Slanted labels are apart if their baselines are, though their upright boxes meet.
  const across = (line) => (line.top + line.bottom) / 2 * Math.cos(line.angle)
    - (line.left + line.right) / 2 * Math.sin(line.angle);
  const parallel = (a, b) => a.angle && a.angle === b.angle && Math.abs(across(a) - across(b)) > 0.8 * a.size;
  lines.forEach((line, index) => {
    if (line.cut) faults.push(`${name(line)} is clipped`);
    for (const other of lines.slice(0, index))
      if (meet(line, other) && !parallel(line, other)) faults.push(`${name(other)} overlaps ${name(line)}`);
  });
  return [...new Set(faults)];
}"""
_WORDS = """lines => {
  const drawn = "table, .gs-panel, .gs-rail, .js-plotly-plot, [data-testid=stIconMaterial]";
  const outside = ({element}) => element.closest(".gs-note") || !element.closest(drawn);
  const seen = lines.filter((line) => line.top < innerHeight && outside(line));
  const texts = seen.filter((line, k) => line.element !== seen[k - 1]?.element || line.text !== seen[k - 1].text);
  return texts.flatMap((line) => line.text.split(/\\s+/)).filter((word) => /[\\p{L}\\p{N}]/u.test(word));
}"""
_AXE = """async () => (await axe.run({resultTypes: ["violations"]})).violations
  .filter((rule) => ["serious", "critical"].includes(rule.impact))
  .flatMap((rule) => rule.nodes.map((node) => `${rule.id}: ${node.html.slice(0, 200)} ${node.any[0]?.message ?? ""}`))
"""
_TO_TOP = "document.querySelectorAll('html, [data-testid=stMain]').forEach((page) => page.scrollTo(0, 0))"


def label_faults(page):
    """The labels that overlap or are clipped, anywhere down the page."""
    page.evaluate(_TO_TOP)
    return page.evaluate(f"({_FAULTS})(({_LINES})())")


def first_screen_words(page):
    """The words outside charts and tables. A chart's title is part of it, and the note under it is not."""
    page.evaluate(_TO_TOP)
    return page.evaluate(f"({_WORDS})(({_LINES})())")


def serious_faults(page):
    """What axe-core rates serious or critical, under all of its default rules."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE_SCRIPT)
    return page.evaluate(_AXE)
