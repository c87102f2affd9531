package console_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/cdproto/target"
	"github.com/chromedp/chromedp"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

var patience = flag.Duration("patience", kit.Timeout, "how long to wait for a page, which is less tiresome while writing a test")

var screenshots = flag.String("screenshots", "", "save screenshots of the pages, wide and narrow, in this folder")

func startChromium(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WSURLReadTimeout(2*kit.Timeout),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	if path, err := exec.LookPath("chromium"); err == nil {
		options = append(options, chromedp.ExecPath(path))
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(release)
	// Chromium may be newer than chromedp, which then logs each event that it does not know.
	browser, stop := chromedp.NewContext(allocator, chromedp.WithErrorf(func(string, ...any) {}))
	t.Cleanup(stop)
	kit.Must(t, chromedp.Run(browser))
	return browser
}

// tab has a window of its own, so that tests can share a browser. It fails its test if a script throws, or
// the content policy has to stop anything.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func openTab(browser context.Context, t *testing.T) tab {
	window, err := target.CreateTarget("about:blank").WithNewWindow(true).
		Do(cdp.WithExecutor(browser, chromedp.FromContext(browser).Browser))
	kit.Must(t, err)
	ctx, closeTab := chromedp.NewContext(browser, chromedp.WithTargetID(window))
	var faults sync.Map
	chromedp.ListenTarget(ctx, func(event any) {
		if thrown, ok := event.(*runtime.EventExceptionThrown); ok {
			faults.Store(thrown.ExceptionDetails.Error(), true)
		}
		if logged, ok := event.(*log.EventEntryAdded); ok && logged.Entry.Source == log.SourceSecurity {
			faults.Store(logged.Entry.Text, true)
		}
	})
	t.Cleanup(func() {
		closeTab()
		for fault := range faults.Range {
			t.Error(fault)
		}
	})
	kit.Must(t, chromedp.Run(ctx, chromedp.EmulateViewport(1440, 900), emulation.SetFocusEmulationEnabled(true)))
	return tab{t, ctx}
}

func (b tab) do(what string, actions ...chromedp.Action) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, kit.Timeout)
	defer cancel()
	if err := chromedp.Run(ctx, actions...); err != nil {
		b.t.Fatalf("%s: %v", what, err)
	}
}

func (b tab) visit(url string) {
	b.t.Helper()
	b.do("visiting "+url, chromedp.Navigate("about:blank"), chromedp.Navigate(url))
}

func (b tab) show(tx transaction) {
	b.t.Helper()
	b.visit(tx.Console + "#/transaction/" + tx.id)
	b.sees(".tree", "")
}

func (b tab) holds(condition string) (holds bool) {
	b.t.Helper()
	b.do(condition, chromedp.Evaluate("Boolean("+condition+")", &holds))
	return holds
}

func (b tab) await(condition string) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, *patience)
	defer cancel()
	kit.Must(b.t, kit.Await(ctx, func() error {
		var lacking string
		b.do(condition, chromedp.Evaluate("("+condition+") ? '' : `${location.hash}\\n${document.body.innerText}`", &lacking))
		if lacking != "" {
			return fmt.Errorf("gave up waiting until %s, on %.3000s", condition, lacking)
		}
		return nil
	}))
}

func (b tab) sees(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("[...document.querySelectorAll(%q)].some(e => e.textContent.includes(%q))", selector, text))
}

func (b tab) lacks(selector string) {
	b.t.Helper()
	if b.holds(fmt.Sprintf("document.querySelector(%q)", selector)) {
		b.t.Errorf("the page has %s", selector)
	}
}

func (b tab) click(selector string) {
	b.t.Helper()
	// The check and the click are one script, since an update could move the element between two. A dialog stays
	// up until its action has been answered, and covers the page meanwhile.
	b.await(fmt.Sprintf(`((target) => {
		if (!target || target.disabled) return false;
		target.scrollIntoView({ block: 'center' });
		const [{ x, y, width, height }] = target.getClientRects();
		if (!target.contains(document.elementFromPoint(x + width / 2, y + height / 2))) return false;
		target.focus();
		target.click();
		return true;
	})(document.querySelector(%q))`, selector))
}

func (b tab) press(selector, keys string) {
	b.t.Helper()
	b.sees(selector, "")
	b.do("typing in "+selector, chromedp.Focus(selector, chromedp.ByQuery), chromedp.KeyEvent(keys))
}

// breaksAWord finds a word of a label that runs over two lines.
const breaksAWord = `[...document.querySelectorAll('.head span, th, button:not(.message), .badge, .tile *, h2')]
	.flatMap((label) => [...label.childNodes].filter((node) => node.nodeType === Node.TEXT_NODE))
	.some((text) => [...text.data.matchAll(/[A-Za-z]{2,20}/g)].some((word) => {
		const range = new Range();
		range.setStart(text, word.index);
		range.setEnd(text, word.index + word[0].length);
		return new Set([...range.getClientRects()].map(({ top }) => top)).size > 1;
	})) || [...document.querySelectorAll('.head[title=Application] span')]
		.some((name) => name.scrollWidth > name.clientWidth || name.scrollHeight > 20)`

// fits checks that the page needs no sideways scrolling and breaks no word, on a phone or on a desk.
func (b tab) fits(name string) {
	b.t.Helper()
	for _, screen := range []struct {
		width, height int64
		scheme        string
	}{{390, 1200, "light"}, {1280, 800, "dark"}, {1440, 900, "light"}} {
		b.do("resizing", chromedp.EmulateViewport(screen.width, screen.height),
			emulation.SetEmulatedMedia().WithFeatures([]*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: screen.scheme}}))
		if b.holds("document.documentElement.scrollWidth > innerWidth") {
			b.t.Errorf("%s is too wide for %d pixels", name, screen.width)
		}
		if b.holds(breaksAWord) {
			b.t.Errorf("%s breaks a word at %d pixels", name, screen.width)
		}
		if *screenshots != "" {
			var image []byte
			b.do("taking a screenshot", chromedp.CaptureScreenshot(&image))
			file := fmt.Sprintf("%s-%d-%s.png", strings.ReplaceAll(name, " ", "-"), screen.width, screen.scheme)
			kit.Must(b.t, os.WriteFile(filepath.Join(*screenshots, file), image, 0o600))
		}
	}
}

func evaluate(script string) chromedp.Action { return chromedp.Evaluate(script, nil) }
