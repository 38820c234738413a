package web

import (
	"net/http/httptest"
	"strings"
	"testing"
)

func TestAPageFromTheStorageFolderMayRunNoScript(t *testing.T) {
	list := &recordingList{dir: t.TempDir()}
	put(t, list.dir+"/a.report.html", "<script></script>")
	request := httptest.NewRequest("GET", "/", nil)
	request.SetPathValue("name", "a.report.html")
	page := httptest.NewRecorder()
	list.report(page, request)
	policy := page.Header().Get("Content-Security-Policy")
	if page.Code != 200 || !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "script-src") {
		t.Errorf("%d, with the policy %q", page.Code, policy)
	}
}
