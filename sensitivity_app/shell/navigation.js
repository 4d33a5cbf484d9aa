// Two mendings of Streamlit's navigation. This is a classic script, which may be run more than once.
{
  const SENDING_MS = 80;
  const tab = /** @type {Window & { gammascopeNavigation?: boolean }} */ (window);
  let edits = 0;

  // Streamlit adds to the history each time the address changes. Back should lead to the last page, not the last Γ.
  history.pushState = (state, title, url) => {
    const isSamePage = new URL(url ?? "", location.href).pathname === location.pathname;
    History.prototype[isSamePage ? "replaceState" : "pushState"].call(history, state, title, url);
  };

  /** @param {Event} event */
  const noteEdit = ({ target }) => {
    if (target instanceof HTMLInputElement || target instanceof HTMLTextAreaElement) {
      edits++;
      setTimeout(() => edits--, SENDING_MS);
    }
  };

  /**
   * Streamlit sends an edit a moment after it is made, for the page that was open then. That undoes a change of page
   * in between, as when one tap both leaves a field and follows a link. So the link waits until the edit has gone.
   * @param {MouseEvent} event
   */
  const delayLink = (event) => {
    const link = event.target instanceof Element && event.target.closest("a");
    if (edits && link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
      event.preventDefault();
      event.stopPropagation();
      // The edit's run may have drawn the link anew.
      const current = () => [link, ...document.links].find((other) => other.isConnected && other.href === link.href);
      setTimeout(() => current()?.click(), SENDING_MS);
    }
  };

  if (!tab.gammascopeNavigation) {
    tab.gammascopeNavigation = true;
    for (const name of ["focusout", "change"]) {
      addEventListener(name, noteEdit, { capture: true });
    }
    addEventListener("click", delayLink, { capture: true });
  }
}
