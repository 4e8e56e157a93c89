package tilltest

import (
	"bytes"
	"fmt"
	"mime/multipart"

	"github.com/pockettill/pockettill/internal/collect"
)

// Records is the path of a collection's records.
func Records(collection string) string { return "/api/collections/" + collection + "/records" }

// Upload sends a form with a file of each size in one field.
func (c *Client) Upload(method, path string, values Body, field string, sizes ...int) *Reply {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for name, value := range values {
		_ = form.WriteField(name, fmt.Sprint(value))
	}
	for _, size := range sizes {
		file, _ := form.CreateFormFile(field, "file.txt")
		_, _ = file.Write(bytes.Repeat([]byte("x"), size))
	}
	_ = form.Close()
	return c.Do(method, path, body.String(), "Content-Type", form.FormDataContentType())
}

// AddOrgs gives an app organisations, their projects and those projects' documents, all open to anyone.
// Documents go with their project, but a project outlives its organisation.
func AddOrgs(admin *Client) {
	admin.T.Helper()
	parent := "_pb_users_auth_"
	for _, c := range []struct{ name, relation string }{{"orgs", "owner"}, {"projects", "org"}, {"docs", "project"}} {
		parent = admin.Post("/api/collections", Body{"name": c.name, "listRule": "", "viewRule": "", "createRule": "", "updateRule": "", "deleteRule": "",
			"fields": []Body{{"name": "title", "type": "text"}, {"name": "files", "type": "file", "maxSelect": 9}, {"name": "cover", "type": "file"},
				{"name": c.relation, "type": "relation", "collectionId": parent, "cascadeDelete": c.name != "projects"}}}).OK().Value("id")
	}
}

// AddMeter makes a meter as the dashboard would, with a limit on the free plan, and returns its id.
func AddMeter(admin *Client, meter Body, free int64) string {
	admin.T.Helper()
	id := admin.Post(Records("billing_meters"), meter).OK().Value("id")
	SetQuota(admin, "free", meter["name"].(string), free)
	return id
}

// SetQuota sets one quota of a product, and keeps its others.
func SetQuota(admin *Client, product, meter string, quota int64) {
	admin.T.Helper()
	record := admin.Get(Records("billing_products") + "?filter=slug='" + product + "'").OK().Body()["items"].([]any)[0].(map[string]any)
	quotas, _ := record["quotas"].(map[string]any)
	quotas = collect.OrEmpty(quotas)
	quotas[meter] = quota
	admin.Patch(Records("billing_products")+"/"+record["id"].(string), Body{"quotas": quotas}).OK()
}
