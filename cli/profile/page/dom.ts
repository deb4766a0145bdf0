export function byId<Found extends HTMLElement = HTMLElement>(id: string): Found {
  return document.getElementById(id) as Found;
}

/** A string among the `children` is always text, and never markup. */
export function element<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  properties: Partial<HTMLElementTagNameMap[Name]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Name] {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

/** `colour` names one of the style sheet's variables. */
export function swatch(colour: string): HTMLElement {
  const made = element("span", { className: "swatch" });
  made.style.background = `var(${colour})`;
  return made;
}
