package main

import (
	"cmp"
	"database/sql"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	_ "github.com/go-sql-driver/mysql"
)

func TestLivePageInABrowser(t *testing.T) {
	v, dir := newViewer(t), t.TempDir()
	addresses := runInBackground(t, []string{
		"serve", dir, "--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0", "--sync", "off", "--pool", "1MiB", "--policy", "fd-buffer",
		"--ssd", filepath.Join(dir, "tier"), "--ssd-size", "2MiB", "--emulate-disk", "cloud", "--emulate-ssd", "optane",
	}, `listening address=(\S+)`, `metrics" address=(\S+)`)
	check := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	password, err := keptPassword(filepath.Join(dir, passwordFile))
	check(err)
	db, err := sql.Open("mysql", "root:"+cmp.Or(os.Getenv("TACET_PASSWORD"), password)+"@tcp("+addresses[0]+")/main?multiStatements=true")
	check(err)
	defer db.Close()
	const name = `<img src=x onerror="alert(1)">`
	_, err = db.Exec("CREATE TABLE `" + name + "` (n INT); INSERT INTO `" + name + "` VALUES (1); CREATE TABLE wide (n INT AUTO_INCREMENT PRIMARY KEY, s VARCHAR(1000));" +
		"INSERT INTO wide (s) VALUES (REPEAT('x', 1000));" + strings.Repeat("INSERT INTO wide (s) SELECT s FROM wide;", 11))
	check(err)

	v.do(chromedp.Navigate("http://" + addresses[1]))
	v.until(`$('#tables td')`)
	for i := range 200 {
		_, err = db.Exec(fmt.Sprintf("UPDATE wide SET s = REPEAT('y', 1000) WHERE n = %d", i*i*37%2000))
		check(err)
	}
	var pages, cached int
	check(db.QueryRow("SELECT PAGES, CACHED_PAGES FROM information_schema.SSD_TIER WHERE TABLE_NAME = 'wide'").Scan(&pages, &cached))
	v.until(`$('#hit-ratios .legend')?.children.length == 2 && $('#dirty .legend').children.length == 3 && $('.map div') && !$('img')`)
	row := v.texts("#tables tbody tr:first-child > *")
	if cached == 0 || row[0] != "main.wide" || row[1] != fmt.Sprint(pages) || row[2] == "0" || row[5] == "0" || v.text("#tables tbody tr:last-child th") != "main."+name {
		t.Errorf("wide has %d pages, %d on the SSD, and the page says %s", pages, cached, v.text("#tables tbody tr > *"))
	}
	v.look("live")
	v.narrow("live-narrow")
	_, err = db.Exec("SET GLOBAL ssd_size = 0")
	check(err)
	v.until(`$('#tier-facts dd').textContent == 'off' && $('#where').hidden`)

	response, err := http.Get("http://" + addresses[1] + "/metrics")
	check(err)
	defer response.Body.Close()
	if text, err := io.ReadAll(response.Body); err != nil || !strings.Contains(string(text), "tacet_pool_cached_pages 128") {
		t.Errorf("/metrics: %v\n%s", err, text)
	}
}
