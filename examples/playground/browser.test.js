// Drives the playground in headless Chromium: the one in CHROMIUM, or on the path.
// PLAYGROUND names a page that is being served already, and SCREENSHOTS a folder for pictures of it.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { after, afterEach, before, beforeEach, test } from "node:test";
import { gzipSync } from "node:zlib";
import { chromium } from "playwright-core";

let server, address, browser, page, faults;

async function serve() {
    server = spawn("cargo", ["run", "--locked", "--", "--port", "0"], { stdio: ["ignore", "pipe", "inherit"] });
    for await (const line of createInterface(server.stdout)) return line.split(" ").at(-1);
    throw new Error("the playground was not served");
}

before(async () => {
    address = process.env.PLAYGROUND ?? (await serve());
    const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
    browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
});

after(async () => {
    await browser?.close();
    server?.kill();
});

beforeEach(async () => {
    faults = [];
    page = await browser.newPage({ viewport: { width: 1280, height: 760 } });
    page.on("pageerror", (error) => faults.push(error));
    page.on("request", (request) => request.url().startsWith(address) || faults.push(request.url()));
    await page.goto(address);
    await page.waitForFunction(() => document.getElementById("editor").value !== "");
    await ready();
});

afterEach(async () => {
    await page.close();
    assert.deepEqual(faults, []);
});

const ready = () => page.waitForSelector("[data-status=ready]");
const text = (selector) => page.locator(selector).last().textContent();

async function run(code) {
    if (code) await page.fill("#editor", code);
    await page.click("#run");
    await ready();
    return text("#transcript");
}

async function enter(line) {
    await page.fill("#prompt", line);
    await page.press("#prompt", "Enter");
    await ready();
    return (await text("#transcript pre")).trim();
}

test("a script runs, and the prompt explores what it made", async () => {
    assert.equal((await run()).trim(), "240 210");
    assert.equal(await text("#tree [aria-current]"), "×/");
    await enter("cc outlet");
    assert.deepEqual([await text("#place"), await text("#tree [aria-current]")], ["outlet>", "outlet/"]);
    assert.match(await enter("lc"), /rate: \[Integer: 5\]/);
    assert.match(await enter("lcp"), /rate: \[Integer: 20\]/);
    assert.match(await enter("why 'rate"), /5\] ← wins[^]*20\] ← shadowed/);
    await enter('host #= "example.org"');
    assert.equal(await text("#keys"), "#host example.org");
    await enter("price 100");
    assert.equal(await enter("|* 2"), "[Integer: 210]");
    await enter("rte");
    for (const [name, width, height] of [["desktop", 1280, 760], ["phone", 375, 720]]) {
        await page.setViewportSize({ width, height });
        assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
        const folder = process.env.SCREENSHOTS;
        if (folder) await page.screenshot({ path: `${folder}/${name}.png`, fullPage: true });
    }
    await enter("ccb");
    assert.equal(await text("#place"), "×>");
    await enter("cc math");
    assert.equal(await text("#tree [aria-current]"), "math/");
});

test("the examples run, and an error is explained", async () => {
    for (const [name, expected] of [
        ["pipes", /^RYE\nRYE\n90\n3628800\n$/],
        ["keys", /^\/srv\/shop\/log\nwriting to \/srv\/blog\/log\n$/],
        ["tables", /barley[^]*rye[^]*49\n$/],
        ["mistake", /`heigth` is not bound[^]*playground.rye:3:13[^]*did you mean `height`/],
    ]) {
        const earlier = await page.inputValue("#editor");
        await page.selectOption("#examples", name);
        await page.waitForFunction((code) => document.getElementById("editor").value !== code, earlier);
        assert.match(await run(), expected);
    }
    assert.match(await run("print { 1"), /Missing closing brace/);
    assert.match(await run("Read %secret.txt"), /error:.*files/i);
});

test("an open bracket waits for another line, and the up key recalls it", async () => {
    await enter("[ 1");
    assert.equal(await page.inputValue("#prompt"), "[ 1\n");
    assert.match(await enter("[ 1\n2 ] .sum"), /Integer: 3/);
    await page.press("#prompt", "ArrowUp");
    assert.equal(await page.inputValue("#prompt"), "[ 1\n2 ] .sum");
});

test("endless recursion is an error that the console outlives", async () => {
    await run("kept: 7  down: fn { n } { either n = 0 { 0 } { 1 + down n - 1 } }");
    assert.equal(await enter("down 200"), "[Integer: 200]");
    for (const code of [
        "f: fn { n } { 1 + f n } , f 1",
        "b: { do b } , do b",
        "g: does { map { 1 } { g } } , g",
        "h: does { context { try { h } |fail } } , h",
        "s: fn { a b } { sort\\by { 2 1 } ?s } , s 1 2",
        "e: does { do load \"e\" } , e",
        "x:: { } , loop 100000 { x:: [ x ] } , mold x",
    ]) {
        assert.match(await enter(code), /depth|nested/, code);
        assert.equal(await enter("kept"), "[Integer: 7]", code);
    }
});

test("a loop is stopped by the button, or else by the limits", async () => {
    await page.fill("#editor", 'print "begun" forever { }');
    await page.click("#run");
    await page.waitForSelector(".output");
    await page.click("#stop");
    await ready();
    assert.match(await text("#transcript"), /^begun\nStopped/);
    assert.match(await run("kept: 7  forever { .print }"), /is not shown[^]*limit on time/);
    assert.match(await enter('t:: "a" , forever { t:: t ++ t }'), /limit on memory/);
    assert.equal(await enter("unset! 't , kept"), "[Integer: 7]");
});

test("the clock, sleep and chance work", async () => {
    assert.equal(await enter("( time-it { sleep 20 } ) >= 20"), "[Boolean: true]");
    assert.equal(await enter("now .year?"), `[Integer: ${new Date().getFullYear()}]`);
    const first = await enter("random\\integer 1000000000000");
    await page.reload();
    await ready();
    assert.notEqual(await enter("random\\integer 1000000000000"), first);
});

test("markup stays text", async () => {
    const markup = "<img src=x onerror=alert(1)>";
    assert.match(await run(`m: "${markup}"  k #= m  print m  fail m`), /^<img[^]*error: <img/);
    assert.equal(await enter("m"), `[String: ${markup}]`);
    assert.equal(await text("#keys"), `#k ${markup}`);
    assert.equal(await page.locator("img").count(), 0);
});

test("a link brings the code back, and does not run it", async () => {
    const code = 'print "žito & 🌾 + 100% #1"\n';
    await page.fill("#editor", code);
    await page.click("#share");
    await page.waitForURL(/#code=/);
    const link = page.url();
    await page.goto("about:blank");
    await page.goto(link);
    await ready();
    assert.equal(await page.inputValue("#editor"), code);
    assert.equal(await page.locator(".output").count(), 0);
});

test("the module is under 3 MB gzipped", () => {
    assert.ok(gzipSync(readFileSync("page/engine/secale_engine_bg.wasm")).length < 3e6);
});
