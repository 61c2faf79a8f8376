// The little that the page does in the browser itself.

function switchTheme() {
  Quasar.Dark.toggle();
  const theme = Quasar.Dark.isActive ? "dark" : "light";
  document.cookie = "iondrift-theme=" + theme + "; max-age=31536000; samesite=strict";
}

function keepFocus() {  // while a preview is drawn again
  setTimeout(() => {
    const [place, label] = window.lastInPreview ?? [];
    const boxes = document.querySelectorAll(".preview")[place]?.querySelectorAll("[role=combobox]") ?? [];
    if (document.activeElement == document.body) [...boxes].find(box => box.ariaLabel == label)?.focus();
  }, 300);
}

document.addEventListener("focusin", event => {
  const place = [...document.querySelectorAll(".preview")].findIndex(preview => preview.contains(event.target));
  if (place >= 0) window.lastInPreview = [place, event.target.ariaLabel];
});

function showOutput(id) {
  const output = getHtmlElement(id), top = output?.getBoundingClientRect().top;
  if (output?.offsetParent && (top < 0 || top > innerHeight / 2)) output.scrollIntoView();
}
