// The socket of the live view. Each message is answered once it is decoded, and only then does
// the next one come. The format is in docs/streaming.md.

const [TEXT, DEFLATED, COLOR] = [0, 1, 2];
const TILE = 16;
const SILENT_MS = 30000;
const FULL = 1013;

// A picture that is put together from patches.
class Layer {
  canvas = document.createElement("canvas");
  context = this.canvas.getContext("2d", { willReadFrequently: true });
  size = 0;

  async take(bytes) {
    const head = new DataView(bytes.buffer, bytes.byteOffset);
    const [rows, columns] = [head.getUint16(0), head.getUint16(2)];
    const image = new Blob([bytes.subarray(4 + Math.ceil((rows * columns) / 8))]);
    const sheet = await createImageBitmap(image, { colorSpaceConversion: "none" });
    const [across, places] = [sheet.width / TILE, []];
    for (let i = 0; i < rows * columns; i++) {
      if (!(bytes[4 + (i >> 3)] & (128 >> (i & 7)))) continue;
      const n = places.length;
      const tiles = [n % across, Math.floor(n / across), i % columns, Math.floor(i / columns)];
      places.push(tiles.map((index) => index * TILE));
    }
    this.paste(sheet, places, columns * TILE, rows * TILE);
    this.size = rows * columns;
    sheet.close();
  }
}

class Color extends Layer {
  paste(sheet, places, width, height) {
    const { canvas, context } = this;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    for (const [u, v, x, y] of places) context.drawImage(sheet, u, v, TILE, TILE, x, y, TILE, TILE);
  }
}

// The upper half of a sheet has the levels' low bytes. The lower has their high bytes plus one,
// or 0 for no reading.
class Depth extends Layer {
  levels = new Uint16Array();
  width = 0;

  paste(sheet, places, width, height) {
    if (this.levels.length !== width * height) this.levels = new Uint16Array(width * height);
    this.width = width;
    Object.assign(this.canvas, { width: sheet.width, height: sheet.height });
    this.context.drawImage(sheet, 0, 0);
    const { data } = this.context.getImageData(0, 0, sheet.width, sheet.height);
    const half = data.length / 2;
    for (const [u, v, x, y] of places) {
      for (let row = 0; row < TILE; row++) {
        let from = 4 * ((v + row) * sheet.width + u);
        for (let to = (y + row) * width + x, end = to + TILE; to < end; to++, from += 4) {
          const high = data[half + from];
          this.levels[to] = high && ((high - 1) << 8) + data[from];
        }
      }
    }
  }
}

export class Link {
  topics = {};
  color = new Color();
  depth = new Depth();
  up = false;
  why = "Connecting…";
  #view = "none";
  #socket;
  #pause_ms = 500;

  constructor(onNews, onLink) {
    Object.assign(this, { onNews, onLink });
    this.#connect();
  }

  ask(view) {
    this.#view = view;
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify({ view }));
  }

  #connect() {
    const scheme = location.protocol === "https:" ? "wss" : "ws";
    const socket = (this.#socket = new WebSocket(`${scheme}://${location.host}/api/live`));
    socket.binaryType = "arraybuffer";
    const lost = (event) => {
      if (!socket.onmessage) return;
      clearTimeout(watchdog);
      socket.onmessage = socket.onclose = null;
      socket.close();
      this.up = false;
      this.why = event?.code === FULL ? event.reason : "No link to the robot. Trying again…";
      setTimeout(() => this.#connect(), this.#pause_ms);
      this.#pause_ms = Math.min(2 * this.#pause_ms, 5000);
      this.onLink(false);
    };
    let watchdog = setTimeout(lost, SILENT_MS);
    socket.onclose = lost;
    socket.onopen = () => {
      this.color.size = this.depth.size = 0;
      this.ask(this.#view);
    };
    socket.onmessage = async ({ data }) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(lost, SILENT_MS);
      const news = await this.#read(data).catch(() => lost());
      if (!news || socket.readyState !== WebSocket.OPEN) return;
      socket.send(JSON.stringify({ got: new DataView(data).getUint32(0) }));
      if (!this.up) {
        [this.up, this.#pause_ms] = [true, 500];
        this.onLink(true);
      }
      this.onNews(news);
    };
  }

  async #read(message) {
    const [bytes, news] = [new DataView(message), new Set()];
    for (let at = 4; at < message.byteLength; ) {
      const kind = bytes.getUint8(at);
      const data = new Uint8Array(message, at + 5, bytes.getUint32(at + 1));
      at += 5 + data.length;
      if (kind === TEXT || kind === DEFLATED) {
        let stream = new Blob([data]).stream();
        if (kind === DEFLATED) stream = stream.pipeThrough(new DecompressionStream("deflate"));
        const told = await new Response(stream).json();
        Object.assign(this.topics, told);
        news.add(Object.keys(told)[0]);
      } else {
        await (kind === COLOR ? this.color : this.depth).take(data);
        news.add("picture");
      }
    }
    return news;
  }
}
