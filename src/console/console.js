// Type-ahead, and the SPARQL editor's keys and completion. Every page works without them.

/** @typedef {{name: string, type: string | null}} Suggestion */
/** @typedef {{name: string, kind: string, description: string}} Term */

const TYPING_PAUSE_MS = 80;

/** Enough of SPARQL to tell a name from a string, an IRI or a comment. A string may be unfinished. */
const SPARQL_TOKEN =
  /("""|''')(?:\\.|[^\\])*?(?:\1|$)|(["'])(?:\\.|(?!\2)[^\\\n])*\2?|<[^\s<>"]*>|#[^\n]*|[\w?$:-]+/gs;

/**
 * An empty list of options for a control, which keeps the focus.
 * @param {HTMLElement} control
 * @param {string} id
 */
function listboxFor(control, id) {
  const list = document.createElement("ul");
  list.id = id;
  list.className = "suggestions";
  list.role = "listbox";
  list.ariaLabel = "Suggestions";
  list.tabIndex = -1;
  control.ariaAutoComplete = "list";
  control.setAttribute("aria-controls", id);
  // Otherwise the control would lose the focus, and close the list, before the click.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  return list;
}

/**
 * @param {HTMLElement} control
 * @param {HTMLElement} list
 * @param {number} index With -1, no option is active.
 */
function markActive(control, list, index) {
  control.removeAttribute("aria-activedescendant");
  for (const [at, option] of [...list.children].entries()) {
    option.ariaSelected = String(at === index);
    if (at === index) {
      control.setAttribute("aria-activedescendant", option.id);
      option.scrollIntoView({ block: "nearest" });
    }
  }
}

/**
 * @param {string} tag
 * @param {string} text
 */
function textElement(tag, text) {
  const element = document.createElement(tag);
  element.textContent = text;
  return element;
}

/**
 * Makes an input a combobox whose options come from the URL in its `data-suggest`.
 * @param {HTMLInputElement} input
 * @param {number} number Keeps the ids of one page's lists apart.
 */
function suggestFor(input, number) {
  const list = listboxFor(input, `suggestions-${number}`);
  (input.closest("label") ?? input).after(list);
  input.role = "combobox";
  const typeField = input.form?.elements.namedItem("type");

  /** @type {Suggestion[]} */
  let offered = [];
  let active = -1;
  let timer = 0;
  let request = new AbortController();

  /** @param {number} index */
  function activate(index) {
    active = index;
    markActive(input, list, index);
  }

  /** @param {Suggestion[]} suggestions */
  function show(suggestions) {
    offered = suggestions;
    list.replaceChildren(...suggestions.map(option));
    list.hidden = suggestions.length === 0;
    input.ariaExpanded = String(!list.hidden);
    activate(-1);
  }

  /**
   * @param {Suggestion} suggestion
   * @param {number} index
   */
  function option(suggestion, index) {
    const item = document.createElement("li");
    item.id = `${list.id}-${index}`;
    item.role = "option";
    item.append(suggestion.name, " ", textElement("small", suggestion.type ?? ""));
    item.addEventListener("click", () => choose(suggestion));
    return item;
  }

  function cancel() {
    clearTimeout(timer);
    request.abort();
  }

  function close() {
    cancel();
    show([]);
  }

  /** @param {Suggestion} suggestion */
  function choose(suggestion) {
    input.value = suggestion.name;
    if (suggestion.type && typeField instanceof HTMLInputElement) typeField.value = suggestion.type;
    close();
  }

  async function load() {
    const url = new URL(input.dataset.suggest ?? "", location.href);
    url.searchParams.set("text", input.value);
    if (typeField instanceof HTMLInputElement) url.searchParams.set("type", typeField.value);
    request = new AbortController();
    const { signal } = request;
    try {
      const response = await fetch(url, { signal, redirect: "error" });
      show(response.ok ? await response.json() : []);
    } catch {
      // Signed out or offline: the field still takes what is typed.
      if (!signal.aborted) show([]);
    }
  }

  function loadSoon() {
    cancel();
    activate(-1);
    timer = setTimeout(load, TYPING_PAUSE_MS);
  }

  input.addEventListener("input", loadSoon);
  input.addEventListener("click", loadSoon);
  input.addEventListener("blur", close);
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    const chosen = offered[active];
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      if (list.hidden) loadSoon();
      else if (event.key === "ArrowDown") activate((active + 1) % offered.length);
      else activate(active > 0 ? active - 1 : offered.length - 1);
    } else if (chosen && (event.key === "Enter" || event.key === "Tab")) {
      if (event.key === "Enter") event.preventDefault();
      choose(chosen);
    } else if (event.key === "Escape") {
      close();
    }
  });
  show([]);
}

/**
 * The `om:` name that the caret is in: where its local part starts and ends, and what is typed of it.
 * @param {HTMLTextAreaElement} editor
 */
function nameAtCaret({ value, selectionStart: caret, selectionEnd }) {
  const token = [...value.slice(0, caret).matchAll(SPARQL_TOKEN)].at(-1);
  if (!token || caret !== selectionEnd || token.index + token[0].length !== caret) return null;
  const typed = /^om:(\w*)$/.exec(token[0])?.[1];
  if (typed === undefined) return null;
  return { typed, start: caret - typed.length, end: caret + value.slice(caret).search(/\W|$/) };
}

/**
 * The terms that hold the text: first those that start with it as typed, then in any letter case.
 * @param {Term[]} terms
 * @param {string} typed
 */
function matchingTerms(terms, typed) {
  /** @param {Term} term */
  const position = (term) => term.name.toLowerCase().indexOf(typed.toLowerCase());
  /** @param {Term} term */
  const rank = (term) => (term.name.startsWith(typed) ? 0 : position(term) === 0 ? 1 : 2);
  return terms.filter((term) => position(term) >= 0).sort((a, b) => rank(a) - rank(b));
}

/**
 * Puts the list under a place in the editor's text, whose lines do not wrap.
 * @param {HTMLElement} list
 * @param {HTMLTextAreaElement} editor
 * @param {number} offset
 */
function placeUnder(list, editor, offset) {
  const style = getComputedStyle(editor);
  const lines = editor.value.slice(0, offset).split("\n");
  const canvas = document.createElement("canvas").getContext("2d");
  if (!canvas) return;
  canvas.font = `${style.fontSize} ${style.fontFamily}`;
  const left = canvas.measureText(lines.at(-1) ?? "").width - editor.scrollLeft;
  const top = parseFloat(style.paddingTop) + lines.length * parseFloat(style.lineHeight);
  list.style.left = `${Math.max(0, Math.min(left, editor.offsetWidth - list.offsetWidth))}px`;
  list.style.top = `${Math.max(0, Math.min(top - editor.scrollTop + 2, editor.offsetHeight))}px`;
}

/**
 * Completes `om:` names with the terms in the editor's `data-terms`.
 * @param {HTMLTextAreaElement} editor
 */
function completeTerms(editor) {
  /** @type {Term[]} */
  const terms = JSON.parse(editor.dataset.terms ?? "[]");
  const list = listboxFor(editor, "completions");
  list.classList.add("completions");
  // A textarea cannot be a combobox, so a live region says that the list has opened.
  const announcement = document.createElement("span");
  announcement.className = "visually-hidden";
  announcement.ariaLive = "polite";
  editor.ariaHasPopup = "listbox";
  editor.after(list, announcement);

  /** @type {Term[]} */
  let offered = [];
  let active = 0;

  /** @param {Term[]} matches */
  function show(matches) {
    offered = matches;
    active = 0;
    list.replaceChildren(...matches.map(option));
    list.hidden = matches.length === 0;
    announcement.textContent = list.hidden ? "" : `Suggestions: ${matches.length}`;
    place();
    markActive(editor, list, active);
  }

  function place() {
    const name = list.hidden ? null : nameAtCaret(editor);
    if (name) placeUnder(list, editor, name.start - "om:".length);
  }

  /**
   * @param {Term} term
   * @param {number} index
   */
  function option(term, index) {
    const item = document.createElement("li");
    item.id = `${list.id}-${index}`;
    item.role = "option";
    item.append(textElement("code", `om:${term.name}`), " ", textElement("small", term.kind));
    item.append(textElement("p", term.description));
    item.addEventListener("click", () => choose(term));
    return item;
  }

  function open() {
    const name = nameAtCaret(editor);
    show(name ? matchingTerms(terms, name.typed) : []);
  }

  function close() {
    show([]);
  }

  /** @param {Term} term */
  function choose(term) {
    const name = nameAtCaret(editor);
    if (name) {
      const opensCall = term.kind === "function" && editor.value[name.end] !== "(";
      const text = opensCall ? `${term.name}(` : term.name;
      editor.setSelectionRange(name.start, name.end);
      // Only the deprecated command keeps the undo history.
      if (!document.execCommand("insertText", false, text)) {
        editor.setRangeText(text, name.start, name.end, "end");
      }
    }
    close();
  }

  editor.addEventListener("input", open);
  editor.addEventListener("scroll", place);
  editor.addEventListener("click", close);
  editor.addEventListener("blur", close);
  editor.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    if (event.key === " " && event.ctrlKey) {
      event.preventDefault();
      open();
      return;
    }
    if (list.hidden) return;
    const isPlain = !(event.ctrlKey || event.metaKey || event.altKey || event.shiftKey);
    if (isPlain && (event.key === "ArrowDown" || event.key === "ArrowUp")) {
      event.preventDefault();
      active = (active + (event.key === "ArrowDown" ? 1 : offered.length - 1)) % offered.length;
      markActive(editor, list, active);
    } else if (isPlain && (event.key === "Enter" || event.key === "Tab")) {
      // After a name that is typed in full, the key does what it usually does.
      if (offered[active].name === nameAtCaret(editor)?.typed) return close();
      event.preventDefault();
      choose(offered[active]);
    } else if (/^(Escape|Arrow|Home|End|Page)/.test(event.key)) {
      close();
    }
  });
  close();
}

/**
 * Runs the query on Ctrl+Enter, and puts the caret where an error is.
 * @param {HTMLTextAreaElement} editor
 */
function assist(editor) {
  editor.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) editor.form?.requestSubmit();
  });
  const fault = document.querySelector(".excerpt");
  if (!(fault instanceof HTMLElement)) return;
  const lines = editor.value.split("\n").slice(0, Number(fault.dataset.line));
  const before = [...(lines.pop() ?? "")].slice(0, Number(fault.dataset.column) - 1).join("");
  const offset = [...lines, before].join("\n").length;
  editor.setSelectionRange(offset, offset);
  // Later than the browser's own move to the URL's fragment.
  addEventListener("load", () => editor.focus({ preventScroll: true }));
}

[...document.querySelectorAll("input")].filter((it) => it.dataset.suggest).forEach(suggestFor);
const query = document.getElementById("query");
if (query instanceof HTMLTextAreaElement) {
  assist(query);
  completeTerms(query);
}
