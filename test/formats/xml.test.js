import assert from "node:assert/strict";
import * as w from "wirebind";
import { chunksOf, collect, thrown } from "../bind/arbitraries.js";

const untyped = (xml, options) => w.decode(w.any(), xml, "xml", options);

describe("XML", () => {
  const Title = w.record("title", {
    lang: w.text({ xml: { as: "attribute", name: "xml:lang" } }),
    words: w.text({ xml: { as: "text" } }),
  });
  const Book = w.record(
    "book",
    {
      title: Title,
      authors: w.sequence(w.text(), { xml: { as: "repeated", name: "author" } }),
      pages: w.sequence(w.u16(), { xml: { item: "page" } }),
      id: w.u32({ xml: { as: "attribute" } }),
    },
    { xml: { name: "Book" } },
  );
  const book = { title: { lang: "nb", words: "Sult & <co>" }, authors: ["A", "B"], pages: [1], id: 7 };

  it("follows the metadata for names, attributes, text and repeated elements", () => {
    const lines = [
      '<?xml version="1.0" encoding="UTF-8"?>',
      '<Book id="7">',
      '  <title xml:lang="nb">Sult &amp; &lt;co&gt;</title>',
      "  <author>A</author>",
      "  <author>B</author>",
      "  <pages>",
      "    <page>1</page>",
      "  </pages>",
      "</Book>",
    ];
    assert.equal(w.encode(Book, book, "xml"), `${lines.join("\n")}\n`);
    for (const authors of [[], ["A"], ["A", "B"]]) {
      const value = { ...book, title: { lang: "", words: authors.join("") }, authors };
      assert.deepEqual(w.decode(Book, w.encode(Book, value, "xml"), "xml"), value);
    }
  });

  it("reads other people's XML: prefixes, comments, CDATA, and elements for attributes", () => {
    const xml = `<b:book xmlns:b="urn:b"><!-- c --><author>A</author><b:ID> 7 </b:ID><extra><x/></extra>
      <title xml:lang="nb">Sult <![CDATA[& <co>]]></title><author>B</author><pages><p>1</p></pages></b:book>`;
    assert.deepEqual(w.decode(Book, xml, "xml"), book);
  });

  it("without a type, gives attributes as @name and repeated elements as arrays, and writes them back", () => {
    const value = untyped('<r v="1.5"><a id="x">hi</a><n>007</n><n>true</n><e/></r>');
    assert.deepEqual(value, { "@v": 1.5, a: { "@id": "x", "#text": "hi" }, n: ["007", true], e: "" });
    assert.match(w.encode(w.any(), value, "xml"), /<document v="1.5">\n {2}<a id="x">hi<\/a>/);
  });

  it("writes a prefix only where it is declared", () => {
    const xml = w.encode(w.any(), { "@xmlns:a": "urn:a", "a:x": 1, "b:x": 2 }, "xml", { indent: 0 });
    assert.match(xml, /<document xmlns:a="urn:a"><a:x>1<\/a:x><entry _key="b:x">2<\/entry>/);
  });

  it("gives problems a path, a line and a column", () => {
    const wrong = thrown(() => w.decode(Book, '<Book id="7">\n<pages><é/><page>x</page></pages></Book>', "xml", {}));
    assert.deepEqual(
      [wrong.code, wrong.path, wrong.position],
      ["wrong-type", "pages[0]", { offset: 21, line: 2, column: 8 }],
    );
    assert.deepEqual(
      [thrown(() => untyped("<a>\n<b></a>")).position.line, thrown(() => untyped("<a><b>")).code],
      [2, "truncated"],
    );
    assert.equal(thrown(() => untyped("<a/><b/>")).code, "garbage-at-end");
  });

  it("takes the encoding from the declaration or the mark", () => {
    assert.equal(untyped(Buffer.from('<?xml version="1.0" encoding="windows-1251"?><a>\xc4\xe0</a>', "latin1")), "Да");
    assert.equal(untyped(Buffer.from('\ufeff<?xml version="1.0" encoding="UTF-16"?><a>Да</a>', "utf16le")), "Да");
  });

  it("field case 20: expands a document's own entities up to a limit, and never an external one", () => {
    assert.equal(untyped('<!DOCTYPE a [<!ENTITY b "x&#33;"><!ENTITY c "&b;&amp;&b;">]><a>&c;</a>'), "x!&x!");
    const levels = Array.from({ length: 12 }, (_, i) => `<!ENTITY e${i + 1} "${`&e${i};`.repeat(10)}">`).join("");
    for (const [declarations, content, code] of [
      [`<!ENTITY e0 "ha">${levels}`, "&e12;", "too-large"],
      [`<!ENTITY e "${"x".repeat(10000)}">`, "&e;".repeat(10000), "too-large"],
      ['<!ENTITY e "&e;">', "&e;", "too-deep"],
      ['<!ENTITY e SYSTEM "other.xml">', "&e;", "unsupported"],
      ["", "&constructor;", "bad-escape"],
    ]) {
      assert.equal(thrown(() => untyped(`<!DOCTYPE a [${declarations}]><a>${content}</a>`)).code, code);
    }
    assert.equal(thrown(() => untyped("<a>".repeat(100000))).code, "too-deep");
  });

  it("streams a long run of elements, holding far less than the whole", async () => {
    const xml = `<log v="2">${Array.from({ length: 9000 }, (_, n) => `<row n="${n}"/>`).join("\n")}<end/></log>`;
    const rows = w.decodeItems(w.record("row", { n: w.u16() }), chunksOf(xml, [4096]), "xml", {
      path: ["row"],
      maxItemBytes: 40000,
    });
    assert.deepEqual(
      (await collect(rows)).map((row) => row.n),
      [...Array(9000).keys()],
    );
  });
});

describe("INI", () => {
  const Settings = w.record("settings", {
    serial: w.record("serial", { port: w.text(), baudRate: w.u32({ default: 9600 }), echo: w.bool() }),
    name: w.text(),
    gains: w.sequence(w.f32()),
    probes: w.sequence(w.record("probe", { pin: w.u8() })),
  });
  const settings = {
    serial: { port: "C:\\new", baudRate: 9600, echo: true },
    name: "Shed 1",
    gains: [1.5, 2],
    probes: [{ pin: 4 }],
  };

  it("writes groups and arrays", () => {
    const text =
      'name = Shed 1\ngains.0 = 1.5\ngains.1 = 2\n\n[serial]\nport = "C:\\\\new"\nbaudRate = 9600\necho = true\n\n[probes.0]\npin = 4\n';
    assert.equal(w.encode(Settings, settings, "ini"), text);
  });

  it("reads settings as people type them", () => {
    for (const gains of [
      "gains[] = 1,5\ngains[] = 2",
      "gains = 1.5\ngains = 2",
      "gains = [1.5, 2]",
      "gains.2=2\ngains.1=1.5",
    ]) {
      const text = `\ufeff; note\r\nNAME\u00a0: 'Shed 1'\n${gains}\n[Serial]\nport = "C:\\new" ; here\nbaud_rate =\n[probes.0]\n# c\npin=4 # led\n[Serial]\nEcho = Yes`;
      assert.deepEqual(w.decode(Settings, Buffer.from(text), "ini"), settings);
    }
  });

  it("points at the line and the value", () => {
    const error = thrown(() => w.decode(Settings, "[serial]\necho = maybe\n", "ini"));
    assert.deepEqual([error.path, error.position], ["serial.echo", { offset: 16, line: 2, column: 8 }]);
    assert.equal(thrown(() => w.decode(w.any(), "a = 1\njust words\n", "ini")).position.line, 2);
    assert.match(thrown(() => w.decode(w.any(), "a = 1\n[a]\nb = 2", "ini")).message, /both a value and a group/);
  });
});

describe("readable text", () => {
  it("shows labels and units, and field case 22: quotes what a terminal would act on", () => {
    const Type = w.record("r", {
      t: w.optional(w.f32({ unit: "Cel", label: "Air temperature" })),
      log: w.sequence(w.record("e", { say: w.text(), at: w.sequence(w.u8(), { unit: "s" }) })),
    });
    const text = w.encode(
      Type,
      {
        t: 21.37,
        log: [
          { say: "\x1b[2J\x9b", at: [1] },
          { say: "hi", at: [] },
        ],
      },
      "text",
    );
    assert.equal(
      text,
      'Air temperature: 21.37 Cel\nlog:\n  - say: "\\u001b[2J\\u009b"\n    at:\n      - 1 s\n  - say: hi\n    at: []\n',
    );
  });
});
