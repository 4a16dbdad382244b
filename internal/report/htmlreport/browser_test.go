package htmlreport

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

var screenshots = flag.String("screenshots", "", "write pictures of the pages to this `folder`")

// A browser is one tab of headless Chromium, driven by the DevTools protocol over a
// pair of pipes. It opens files only.
type browser struct {
	t        *testing.T
	commands *os.File
	answers  *os.File
	reader   *bufio.Reader
	session  string
	sent     int
	loaded   bool

	complaints []string // exceptions, and all that the page's console got
	requests   []string
}

type message struct {
	ID     int
	Method string
	Params json.RawMessage
	Result json.RawMessage
	Error  json.RawMessage
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func decode[T any](t *testing.T, data []byte) (value T) {
	t.Helper()
	check(t, json.Unmarshal(data, &value))
	return value
}

func jsonString(text string) string {
	quoted, _ := json.Marshal(text) // no string fails
	return string(quoted)
}

func startBrowser(t *testing.T) *browser {
	if runtime.GOOS == "windows" {
		t.Skip("a child inherits no extra pipes on Windows")
	}
	program := testenv.Program(t, "chromium")
	profile, err := os.MkdirTemp("", "coverstory-chromium")
	check(t, err)
	cmd := exec.Command(program, "--headless", "--remote-debugging-pipe", "--user-data-dir="+profile, "--disable-gpu", "--disable-quic",
		"--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync", "--hide-scrollbars", "about:blank")
	if os.Geteuid() == 0 { // as root it will not start otherwise
		cmd.Args = append(cmd.Args, "--no-sandbox")
	}
	in, commands, err := os.Pipe()
	check(t, err)
	answers, out, err := os.Pipe()
	check(t, err)
	cmd.ExtraFiles = []*os.File{in, out}
	check(t, cmd.Start())
	t.Cleanup(func() {
		_ = commands.Close() // which makes it quit
		stuck := time.AfterFunc(10*time.Second, func() { _ = cmd.Process.Kill() })
		_ = cmd.Wait()
		stuck.Stop()
		_ = answers.Close()
		_ = os.RemoveAll(profile) // its children may still be writing there
	})
	check(t, in.Close())
	check(t, out.Close())

	b := &browser{t: t, commands: commands, answers: answers, reader: bufio.NewReader(answers)}
	target := decode[struct{ TargetID string }](t, b.call("Target.createTarget", `{"url": "about:blank"}`)).TargetID
	b.session = decode[struct{ SessionID string }](t, b.call("Target.attachToTarget", `{"targetId": "`+target+`", "flatten": true}`)).SessionID
	for _, domain := range []string{"Page", "Runtime", "Log", "Network"} {
		b.call(domain+".enable", "{}")
	}
	b.call("Emulation.setFocusEmulationEnabled", `{"enabled": true}`)
	b.call("Browser.grantPermissions", `{"permissions": ["clipboardReadWrite", "clipboardSanitizedWrite"]}`)
	b.resize(1280)
	return b
}

func (b *browser) call(method, params string) json.RawMessage {
	b.t.Helper()
	b.sent++
	_, err := fmt.Fprintf(b.commands, `{"id": %d, "sessionId": %q, "method": %q, "params": %s}`+"\x00", b.sent, b.session, method, params)
	check(b.t, err)
	for {
		if m := b.next(); m.ID == b.sent {
			if m.Error != nil {
				b.t.Fatalf("%s: %s", method, m.Error)
			}
			return m.Result
		}
	}
}

func (b *browser) next() message {
	b.t.Helper()
	check(b.t, b.answers.SetReadDeadline(time.Now().Add(2*time.Minute)))
	data, err := b.reader.ReadBytes(0)
	check(b.t, err)
	m := decode[message](b.t, data[:len(data)-1])
	switch m.Method {
	case "Page.loadEventFired":
		b.loaded = true
	case "Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded":
		b.complaints = append(b.complaints, string(m.Params))
	case "Network.requestWillBeSent":
		b.requests = append(b.requests, decode[struct{ Request struct{ URL string } }](b.t, m.Params).Request.URL)
	}
	return m
}

// run is t.Run on a page. The page must raise nothing, and ask for nothing but itself.
func (b *browser) run(name string, page func(*testing.T) string, test func()) {
	parent := b.t
	defer func() { b.t = parent }()
	parent.Run(name, func(t *testing.T) {
		b.t, b.complaints, b.requests = t, nil, nil
		path := filepath.Join(t.TempDir(), "report.html")
		check(t, os.WriteFile(path, []byte(page(t)), 0o600))
		address := (&url.URL{Scheme: "file", Path: path}).String()
		b.load("Page.navigate", `{"url": `+jsonString(address)+`}`)
		test()
		if len(b.complaints) > 0 || slices.ContainsFunc(b.requests, func(request string) bool { return request != address }) {
			t.Errorf("complaints: %s\nrequests: %s", b.complaints, b.requests)
		}
	})
}

// text evaluates JavaScript once the page has been drawn.
func (b *browser) text(expression string) string {
	b.t.Helper()
	script := "new Promise((done) => requestAnimationFrame(() => setTimeout(done))).then(async () => String(await (" + expression + ")))"
	answer := decode[struct {
		Result           struct{ Value json.RawMessage }
		ExceptionDetails json.RawMessage
	}](b.t, b.call("Runtime.evaluate", `{"awaitPromise": true, "expression": `+jsonString(script)+`}`))
	if answer.ExceptionDetails != nil {
		b.t.Fatalf("%s: %s", expression, answer.ExceptionDetails)
	}
	return decode[string](b.t, answer.Result.Value)
}

// shown returns the words of the elements that a selector picks, with " | " between elements.
func (b *browser) shown(selector string) string {
	b.t.Helper()
	words := b.text("[...document.querySelectorAll(" + jsonString(selector) + ")].filter((e) => e.checkVisibility()).map((e) => e.innerText).join(' | ')")
	return strings.Join(strings.Fields(words), " ")
}

func (b *browser) expect(selector, want string) {
	b.t.Helper()
	if got := b.shown(selector); got != want {
		b.t.Errorf("%s shows\n%s\nwant\n%s", selector, got, want)
	}
}

func (b *browser) expectAmong(selector string, wanted ...string) {
	b.t.Helper()
	got := b.shown(selector)
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			b.t.Errorf("%s shows\n%s\nwhich lacks\n%s", selector, got, want)
		}
	}
}

func (b *browser) press(keys ...string) {
	b.t.Helper()
	codes := map[string]int{"Tab": 9, "Enter": 13, "Escape": 27, " ": 32, "End": 35, "ArrowUp": 38, "ArrowDown": 40}
	for _, key := range keys {
		typed := ""
		if len(key) == 1 {
			typed = key
		}
		for _, event := range []string{"keyDown", "keyUp"} {
			b.call("Input.dispatchKeyEvent", fmt.Sprintf(`{"type": %q, "key": %q, "text": %q, "windowsVirtualKeyCode": %d}`, event, key, typed, codes[key]))
		}
	}
}

func (b *browser) search(words string) {
	b.t.Helper()
	b.press("/")
	b.call("Input.insertText", `{"text": `+jsonString(words)+`}`)
	b.press("Enter")
}

func (b *browser) click(selector string) {
	b.t.Helper()
	b.text("document.querySelector(" + jsonString(selector) + ").click()")
}

func (b *browser) prefer(scheme string) {
	b.t.Helper()
	b.call("Emulation.setEmulatedMedia", `{"features": [{"name": "prefers-color-scheme", "value": "`+scheme+`"}]}`)
}

// load calls a method that loads a page, and waits for that.
func (b *browser) load(method, params string) {
	b.t.Helper()
	b.loaded = false
	b.call(method, params)
	for !b.loaded {
		b.next()
	}
}

func (b *browser) reload() { b.load("Page.reload", "{}") }

func (b *browser) back() {
	b.t.Helper()
	b.text("new Promise((done) => { addEventListener('popstate', done, {once: true}); history.back() })")
}

func (b *browser) resize(width int) {
	b.t.Helper()
	b.call("Emulation.setDeviceMetricsOverride", fmt.Sprintf(`{"width": %d, "height": 900, "deviceScaleFactor": 1, "mobile": false}`, width))
}

// pick clicks a clearance of the diagram.
func (b *browser) pick(label string) {
	b.t.Helper()
	b.text("[...document.querySelectorAll('.node b')].find((name) => name.innerText === " + jsonString(label) + ").click()")
}

// dragOver drags the mouse over an element of one line, from its start to its end.
func (b *browser) dragOver(selector string) {
	b.t.Helper()
	element := "document.querySelector(" + jsonString(selector) + ")"
	b.text(element + ".scrollIntoView({block: 'center'})")
	box := decode[struct{ Left, Right, Top, Bottom float64 }](b.t, []byte(b.text("JSON.stringify("+element+".getBoundingClientRect())")))
	mouse := func(event string, x float64) {
		b.call("Input.dispatchMouseEvent", fmt.Sprintf(`{"type": %q, "x": %f, "y": %f, "button": "left", "clickCount": 1}`, event, x, (box.Top+box.Bottom)/2))
	}
	mouse("mousePressed", box.Left+1)
	mouse("mouseMoved", box.Right-1)
	mouse("mouseReleased", box.Right-1)
}

// copied clicks a button, and returns what is then on the clipboard.
func (b *browser) copied(button string) string {
	b.t.Helper()
	b.click(button)
	return b.text("navigator.clipboard.readText()")
}

// expectFit checks that no text is cut off on a phone or at a desk, and saves screenshots if they were asked for.
// Only the audit's grid and the diagram may scroll sideways.
func (b *browser) expectFit(name string) {
	b.t.Helper()
	const cutOff = `[...document.querySelectorAll("html, body *:not(input, select, #grid-frame, #diagram-frame, .range, svg *)")]
		.filter((e) => e.clientWidth && e.scrollWidth > e.clientWidth + 1).map((e) => e.outerHTML.slice(0, 80))`
	for _, width := range []int{390, 1280} {
		b.resize(width)
		if got := b.text(cutOff); got != "" {
			b.t.Errorf("at %d px these are too wide for their place: %s", width, got)
		}
		if *screenshots != "" {
			b.text("0") // a frame, in which the edges follow their boxes
			png := decode[struct{ Data []byte }](b.t, b.call("Page.captureScreenshot", `{"captureBeyondViewport": true}`)).Data
			check(b.t, os.WriteFile(filepath.Join(*screenshots, fmt.Sprint(name, "-", width, ".png")), png, 0o600))
		}
	}
}
