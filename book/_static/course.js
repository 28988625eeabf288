// Whatever scrolls sideways must be reachable by keyboard. Widths are known only after MathJax.
function markScrollingRegions() {
  const candidates = "pre, div.math, .cell_output .output, .pst-scrollable-table-container, dt.sig";
  for (const element of document.querySelectorAll(candidates)) {
    if (element.scrollWidth > element.clientWidth) element.tabIndex = 0;
  }
}

// The theme centres the current page in the menu, which hides the search box for no gain.
function showTopOfMenu() {
  const menu = document.querySelector(".bd-sidebar-primary");
  const current = menu?.querySelector(".bd-docs-nav a.current");
  if (current && current.getBoundingClientRect().bottom + menu.scrollTop < innerHeight) {
    menu.scrollTop = 0;
  }
}

// The theme's arrow that unfolds a page's sections has no name for a screen reader.
function nameMenuArrows() {
  for (const arrow of document.querySelectorAll(".bd-docs-nav summary")) {
    const page = arrow.closest("li").querySelector("a").textContent;
    arrow.setAttribute("aria-label", `Sections of ${page}`);
  }
}

// The commands that install the course name the site. Wherever it is read, that is where it is.
function writeOwnAddress() {
  const archive = document.querySelector('a[href$="install/starter.zip"]');
  if (!archive) return;
  const site = new URL("..", archive.href).href;
  for (const block of document.querySelectorAll(".site-address pre")) {
    block.textContent = block.textContent.replace(/[^\s"]+\/(?=install\/)/g, () => site);
  }
}

document.addEventListener("DOMContentLoaded", writeOwnAddress);

window.addEventListener("load", async () => {
  nameMenuArrows();
  showTopOfMenu();
  await window.MathJax?.startup?.promise;
  markScrollingRegions();
  window.addEventListener("resize", markScrollingRegions);
  document.addEventListener("toggle", markScrollingRegions, true);
});
