// Makes every search box find a place as people type it.

const codes = new Map(Object.entries(JSON.parse(code_json)))
const states = new Map(Object.entries(JSON.parse(state_json)))  // By code, the name and then the postal abbreviation.
const DISTRICT_OF_COLUMBIA = "11"
const MOST_OFFERED = 12

function wordsOf(text) {
  const plain = text.normalize("NFD").replace(/[\u0300-\u036f'’.]/g, "").toLowerCase()
  return plain.split(/[^\p{L}\p{N}]+/u).filter(Boolean).map(word => word.replace(/^saint(e?)$/, "st$1"))
}

const described = new Map()
function describe(label) {
  if (!described.has(label)) {
    const code = codes.get(label) ?? ""
    const own = wordsOf(label)
    const others = [code, ...wordsOf(states.get(code.slice(0, 2)) ?? "")]
    if (own.includes("st")) own.push("saint")
    if (code.startsWith(DISTRICT_OF_COLUMBIA)) own.push("washington")
    const postal = code.length == 2 ? others.at(-1) : ""
    described.set(label, {code, postal, own, all: [...own, ...others], phrase: wordsOf(label).join(" ")})
  }
  return described.get(label)
}

// The position of the first way in which the place matches, best first, or -1.
function rank(typed, {code, postal, own, all, phrase}) {
  const text = typed.join(" ")
  const hasWords = typed.every(word => all.includes(word))
  const hasBeginnings = typed.every(word => all.some(other => other.startsWith(word)))
  return [
    text == phrase || text == postal || (/^\d{4,5}$/.test(text) && text.padStart(5, "0") == code),
    hasWords && phrase.startsWith(text),
    hasWords && own[0] == typed[0],
    phrase.startsWith(text),
    hasWords && own.includes(typed[0]),
    hasBeginnings && own.some(word => word.startsWith(typed[0])),
    hasBeginnings,
    phrase.replaceAll(" ", "").includes(typed.join("")),
  ].indexOf(true)
}

// Bokeh's box only looks for the very letters, and has no setting for another way, so its view is given one.
const box = Bokeh.require("models/widgets/autocomplete_input").AutocompleteInputView.prototype
const {_toggle_menu: toggleMenu, change_input_value: noteTyping} = box

box.compute_completions = function (text) {
  const typed = wordsOf(text)
  const ranked = this.model.completions.map(label => [rank(typed, describe(label)), label])
  const found = ranked.filter(([position]) => typed.length && position >= 0).sort(([a], [b]) => a - b)
  return found.slice(0, MOST_OFFERED).map(([, label]) => label)
}

box._toggle_menu = function () {
  toggleMenu.call(this)
  this._hover_index = 0
  this.shadow_el.querySelector(".no-match")?.remove()
  const text = this.input_el.value.trim()
  if (!this._open && text.length >= this.model.min_characters) {
    const note = Object.assign(document.createElement("div"), {className: "bk-menu bk-below no-match", role: "status"})
    note.textContent = `No place matches “${text}”. Try a county’s name or FIPS code.`
    note.style.cssText = "padding: 6px 10px; box-sizing: border-box; white-space: normal"
    this.shadow_el.append(note)
    this.input_el.addEventListener("blur", () => note.remove(), {once: true})
  }
}

// Text may be pasted or dictated, with no key.
box.change_input_value = function () {
  noteTyping.call(this)
  this._toggle_menu()
}
