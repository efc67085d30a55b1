/** An element starts a little before it scrolls into view. */
const MARGIN = "120px";

/** Watches whether anybody can see an element, and whether its children change. */
export class Presence {
  readonly #element: HTMLElement;
  readonly #onWake: () => void;
  readonly #intersections: IntersectionObserver;
  readonly #mutations: MutationObserver;
  #isOnScreen = false;

  /** `onWake` is also called when the element goes to rest. */
  constructor(element: HTMLElement, { onWake, onContent }: { onWake(): void; onContent(): void }) {
    [this.#element, this.#onWake] = [element, onWake];
    this.#mutations = new MutationObserver(onContent);
    this.#intersections = new IntersectionObserver(
      (entries) => {
        this.#isOnScreen = entries[entries.length - 1].isIntersecting && element.isConnected;
        onWake();
      },
      { rootMargin: MARGIN },
    );
  }

  get isAwake(): boolean {
    return this.#isOnScreen && !document.hidden;
  }

  start(): void {
    this.#intersections.observe(this.#element);
    this.#mutations.observe(this.#element, { childList: true, characterData: true, subtree: true });
    document.addEventListener("visibilitychange", this.#onWake);
  }

  stop(): void {
    this.#isOnScreen = false;
    this.#intersections.disconnect();
    this.#mutations.disconnect();
    document.removeEventListener("visibilitychange", this.#onWake);
  }
}
