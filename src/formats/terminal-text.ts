/** What a program writes to its terminal, as a screen to show again and as lines for a log. Each character is a byte. */

/* eslint-disable no-control-regex -- control codes are the subject */
const SEQUENCE = /\x1b(?:\[[0-?]*[ -/]*[@-~]|[\]P_^][^\x07\x1b]*(?:\x07|\x1b\\)|[ -/]*[0-Z\\`-~])/g;
const UNFINISHED = /\x1b(?:\[[0-?]*[ -/]*|[\]P_^][^\x07\x1b]*\x1b?|[ -/]*)$/;
/** Shown again, these would have the terminal type an answer, ring, or set its clipboard. */
const NOT_REPEATED = /^\x1b(?:[P_^Z]|\](?!8;)|\[.*(?:[cnt]|\$p)$|\[>\d*q$|\[\?u$)/;
const CLEARS = /^\x1b(?:c|\[2J|\[\?1049h)$/;
const TO_FIRST_COLUMN = /^\x1b\[(?:[01]?G|[\d;]*[Hf])$/;
const COLOUR = /^\x1b\[[\d;]*m$/;
const PRIVATE_MODES = /^\x1b\[\?([\d;]+)([hl])$/;
const UNPRINTED = /[\x00-\x08\x0b\x0c\x0e-\x1a\x1c-\x1f]/g;
const BELL = /\x07/g;
/* eslint-enable no-control-regex */

const MOST_SCREEN_BYTES = 64 * 1024;
const LONGEST_SEQUENCE = 4096;
const ALTERNATE_SCREEN = 1049;
/** The modes that are set again for a new viewer, and undone when it leaves: cursor keys, the mouse, focus and pasting. */
const MODES_OFF = [1, 1000, 1002, 1003, 1004, 1005, 1006, 1015, 2004, ALTERNATE_SCREEN];
/** Wrapping, and the cursor. */
const MODES_ON = [7, 25];

const modeText = (mode: number, isOn: boolean): string => `\x1b[?${mode}${isOn ? 'h' : 'l'}`;

export interface ScreenState {
  /** All since the screen was last cleared, or the last lines of that. */
  text: string;
  /** Those that differ from a new terminal's. */
  modes: number[];
}

export class TerminalText {
  /** The beginning of a sequence that a read has cut in two. */
  private unfinished = '';
  private isInLine = false;
  private hasReturned = false;
  /** A program clears its screen by a page of newlines. */
  private isAfterBlank = false;

  constructor(readonly state: ScreenState = { text: '', modes: [] }) {}

  /** Its program draws the whole screen, and can draw it again. */
  get isFullScreen(): boolean {
    return this.state.modes.includes(ALTERNATE_SCREEN);
  }

  /** Draws the recent screen on another terminal. */
  get replay(): string {
    const modes = this.state.modes.map((mode) => modeText(mode, MODES_OFF.includes(mode)));
    return `${modes.join('')}\x1b[H\x1b[2J${this.state.text}${this.unfinished}`;
  }

  /** Undoes what the text has set in a terminal. */
  get reset(): string {
    const modes = this.state.modes.map((mode) => modeText(mode, MODES_ON.includes(mode)));
    // The scrolling region is reset with the cursor saved, since that moves it. Then come the keyboard and the colours.
    return `${modes.join('')}\x1b7\x1b[r\x1b8\x1b>\x1b[<u\x1b[>4m\x1b(B\x1b[0m`;
  }

  /** Returns the text for a log: it keeps colours alone, and a line that is written over is a new line. */
  push(bytes: string): string {
    const all = this.unfinished + bytes;
    const tail = UNFINISHED.exec(all)?.[0] ?? '';
    this.unfinished = tail.length <= LONGEST_SEQUENCE ? tail : '';
    const whole = all.slice(0, all.length - tail.length);
    let [logged, at] = ['', 0];
    for (const { 0: sequence, index } of whole.matchAll(SEQUENCE)) {
      logged += this.takeText(whole.slice(at, index)) + this.takeSequence(sequence);
      at = index + sequence.length;
    }
    logged += this.takeText(whole.slice(at));
    this.trim();
    return logged;
  }

  private takeText(text: string): string {
    this.state.text += text.replace(BELL, '');
    return text.replace(UNPRINTED, '').replace(/\r|\n|[^\r\n]+/g, (part) => {
      const beginsAnew = this.hasReturned && this.isInLine && part !== '\n';
      this.hasReturned = part === '\r';
      if (this.hasReturned) return '';
      const isBlank = part === '\n' && !this.isInLine;
      if (isBlank && this.isAfterBlank) return '';
      this.isAfterBlank = isBlank;
      this.isInLine = part !== '\n';
      return beginsAnew ? `\n${part}` : part;
    });
  }

  private takeSequence(sequence: string): string {
    const { state } = this;
    const [, numbers, action] = PRIVATE_MODES.exec(sequence) ?? [];
    for (const mode of numbers?.split(';').map(Number) ?? []) {
      state.modes = state.modes.filter((each) => each !== mode);
      if ((action === 'h' ? MODES_OFF : MODES_ON).includes(mode)) state.modes.push(mode);
    }
    if (CLEARS.test(sequence)) state.text = '';
    else if (numbers === undefined && !NOT_REPEATED.test(sequence)) state.text += sequence;
    else if (sequence === modeText(ALTERNATE_SCREEN, false)) state.text = '';
    if (TO_FIRST_COLUMN.test(sequence)) this.hasReturned = true;
    return COLOUR.test(sequence) ? sequence : '';
  }

  /** At a line's start, or else at a sequence's, so that none is cut. */
  private trim(): void {
    const { text } = this.state;
    if (text.length <= MOST_SCREEN_BYTES) return;
    const kept = text.slice(-MOST_SCREEN_BYTES / 2);
    this.state.text = kept.slice(kept.indexOf('\n') + 1 || Math.max(0, kept.indexOf('\x1b')));
  }
}
