// Plays two audio channels of a source. It asks for each piece, so a slow page only skips audio.

/** Seconds of audio that wait to be played: at first, and at most. */
const LEAD = 0.12;
const MAX_LEAD = 0.3;

export class Listener {
  /** The channels for the left and right ear, from 1. @type {number[] | undefined} */
  sides;
  isRunning = false;
  /** @type {AudioContext | undefined} */
  context;
  /** The sample of the context at which the next piece begins. */
  nextSample = 0;

  /** @param {string} channel */
  constructor(channel) {
    this.url = `${location.origin}/api/channels/${encodeURIComponent(channel)}/audio`;
  }

  /** @param {number[] | undefined} sides */
  async listenTo(sides) {
    this.sides = sides;
    if (this.isRunning) return;
    this.isRunning = true;
    let from = "";
    while (this.sides) {
      from = await this.playFrom(from, this.sides).catch(() => new Promise((retry) => setTimeout(retry, 500, "")));
    }
    this.isRunning = false;
    this.context?.close();
    this.context = undefined;
  }

  /**
   * Returns the position of the next piece.
   * @param {string} from
   * @param {number[]} sides
   */
  async playFrom(from, [left, right]) {
    const options = { signal: AbortSignal.timeout(4000) };
    const response = await fetch(`${this.url}?left=${left}&right=${right}&from=${from}`, options);
    if (!response.ok) throw new Error(response.statusText);
    const pcm = new DataView(await response.arrayBuffer());
    if (pcm.byteLength > 0) this.play(pcm, Number(response.headers.get("Audio-Rate")));
    return response.headers.get("Audio-Next") ?? "";
  }

  /**
   * @param {DataView} pcm
   * @param {number} sampleRate
   */
  play(pcm, sampleRate) {
    // At the source's own rate, the pieces join without a click.
    if (this.context?.sampleRate !== sampleRate) {
      this.context?.close();
      this.context = new AudioContext({ sampleRate });
      this.nextSample = 0;
    }
    const context = this.context;
    const lead = this.nextSample / sampleRate - context.currentTime;
    if (lead > MAX_LEAD) return;
    if (lead <= 0) this.nextSample = Math.round((context.currentTime + LEAD) * sampleRate);
    const buffer = context.createBuffer(2, pcm.byteLength / 4, sampleRate);
    for (const side of [0, 1]) {
      const samples = buffer.getChannelData(side);
      for (let i = 0; i < samples.length; i++) samples[i] = pcm.getInt16(4 * i + 2 * side, true) / 32768;
    }
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(context.destination);
    source.start(this.nextSample / sampleRate);
    this.nextSample += buffer.length;
  }
}

/** Lists what can be heard: each pair, and then each channel on both sides. @param {number} channels */
export function listeningChoices(channels) {
  const choices = [new Option("Listen: off", "")];
  for (let c = 1; c < channels; c += 2) choices.push(new Option(`Pair ${c}+${c + 1}`, `${c},${c + 1}`));
  for (let c = 1; c <= channels; c++) choices.push(new Option(`Only ${c}`, `${c},${c}`));
  return choices;
}
