package main

import (
	"context"
	"errors"
	"reflect"
	"regexp"
	"slices"
	"testing"
	"time"

	driver "github.com/go-sql-driver/mysql"
	"gorm.io/driver/mysql"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/logger"
)

type (
	Company struct {
		ID   uint
		Code string `gorm:"type:char(3);unique;not null"`
	}
	Member struct {
		gorm.Model
		Email     string    `gorm:"size:190;uniqueIndex;not null"`
		Name      string    `gorm:"index:by_name,priority:1;comment:it's shown"`
		Age       uint8     `gorm:"index:by_name,priority:2,sort:desc;default:18;check:age < 150"`
		Active    *bool     `gorm:"default:true"`
		Role      string    `gorm:"type:enum('user','admin');default:'user'"`
		Balance   float64   `gorm:"type:decimal(12,2);default:0.25"`
		Score     float32   `gorm:"default:1.5"`
		Joined    time.Time `gorm:"default:CURRENT_TIMESTAMP(3)"`
		Birthday  *time.Time
		Biography string
		Avatar    []byte
		Tags      []string `gorm:"serializer:json"`
		CompanyID *uint
		Company   *Company   `gorm:"constraint:OnUpdate:CASCADE,OnDelete:SET NULL"`
		Posts     []Post     `gorm:"constraint:OnDelete:CASCADE"`
		Languages []Language `gorm:"many2many:speaks;constraint:OnDelete:CASCADE"`
	}
	Post struct {
		ID       uint
		MemberID uint
		Title    string `gorm:"size:20"`
		Views    int32
		Slug     string `gorm:"size:40;unique"`
	}
	Language struct {
		Code string `gorm:"primaryKey;size:8"`
	}
	// changedPost is a later version of Post.
	changedPost struct {
		ID       uint
		MemberID uint
		Title    string `gorm:"size:200;index:,length:50;comment:the heading"`
		Views    int64  `gorm:"default:1;check:views >= 0"`
		Slug     string `gorm:"size:40"`
		Draft    bool   `gorm:"not null;default:false"`
	}
)

func (changedPost) TableName() string { return "posts" }

// definitions records the statements that change the schema, and any failure that GORM passes over.
type definitions struct {
	logger.Interface
	seen []string
}

var isDefinition = regexp.MustCompile(`^(CREATE|ALTER|DROP|RENAME) `)

func (d *definitions) Trace(_ context.Context, _ time.Time, statement func() (string, int64), err error) {
	if text, _ := statement(); err != nil {
		d.seen = append(d.seen, text+": "+err.Error())
	} else if isDefinition.MatchString(text) {
		d.seen = append(d.seen, text)
	}
}

// gormTest is a connection by GORM, and one beside it to see what that has done.
type gormTest struct {
	*endpoint
	orm *gorm.DB
}

func (g gormTest) must(err error) {
	if g.t.Helper(); err != nil {
		g.t.Fatal(err)
	}
}

func (g gormTest) migrateTwice(models ...any) {
	g.t.Helper()
	for run := range 2 {
		log := &definitions{Interface: logger.Discard}
		g.must(g.orm.Session(&gorm.Session{Logger: log}).AutoMigrate(models...))
		if (len(log.seen) == 0) != (run == 1) {
			g.t.Errorf("run %d of AutoMigrate issued %q", run+1, log.seen)
		}
	}
}

func TestClientGORM(t *testing.T) {
	server := serveClients(t)
	orm, err := gorm.Open(mysql.Open(server.dsn("main")+"?charset=utf8mb4&parseTime=True"), &gorm.Config{Logger: logger.Discard})
	g := gormTest{server, orm}
	g.must(err)
	pool, err := orm.DB()
	g.must(err)
	defer pool.Close()

	g.migrateTwice(&Company{}, &Member{}, &Post{}, &Language{})
	g.createAndRead()
	g.change()
	g.transact()

	g.migrateTwice(&changedPost{})
	g.must(orm.Create(&changedPost{MemberID: 1, Title: "a title that was too long", Views: 1 << 40, Slug: "a"}).Error)
	g.must(orm.Migrator().RenameColumn(&changedPost{}, "slug", "path"))
	g.must(orm.Migrator().RenameIndex(&changedPost{}, "idx_posts_title", "by_title"))
	g.must(orm.Migrator().DropColumn(&changedPost{}, "title"))
	g.expect("SELECT member_id, views, path, draft FROM posts ORDER BY id", "1|7|a|0;1|0|b|0;1|1099511627776|a|0")

	g.must(orm.Unscoped().Delete(&Member{}, 1).Error)
	g.expect("SELECT (SELECT COUNT(*) FROM posts), (SELECT COUNT(*) FROM speaks)", "0|0")
	g.must(orm.Migrator().DropTable(&Company{}, &Member{}, &Post{}, &Language{}, "speaks"))
	g.expect("SHOW TABLES", "")
}

func (g gormTest) createAndRead() {
	birthday := time.Date(1990, 2, 3, 4, 5, 6, 7e6, time.UTC)
	ann := Member{
		Email: "ann@example.org", Name: "Ann '😀'", Balance: 10.25, Birthday: &birthday, Avatar: []byte{0, 255, '\''}, Tags: []string{"a", `"`},
		Company: &Company{Code: "abc"}, Posts: []Post{{Title: "one", Slug: "a"}, {Title: "two", Slug: "b"}}, Languages: []Language{{"de"}, {"en"}},
	}
	g.must(g.orm.Create(&ann).Error)
	others := []Member{{Email: "bob@example.org", Age: 40}, {Email: "cy@example.org", Age: 40, Role: "admin"}}
	g.must(g.orm.Create(&others).Error)
	if ids := []uint{ann.ID, others[0].ID, others[1].ID, ann.Posts[1].ID}; !slices.Equal(ids, []uint{1, 2, 3, 2}) {
		g.t.Errorf("the ids are %v", ids)
	}
	g.expect("SELECT age, active, role, balance, score FROM members ORDER BY id", "18|1|user|10.25|1.5;40|1|user|0.25|1.5;40|1|admin|0.25|1.5")

	var read Member
	g.must(g.orm.Joins("Company").Preload("Posts").Preload("Languages").First(&read, "email = ?", ann.Email).Error)
	if !read.CreatedAt.Equal(ann.CreatedAt) || read.Joined.IsZero() {
		g.t.Errorf("created %v and joined %v, want %v", read.CreatedAt, read.Joined, ann.CreatedAt)
	}
	if read.Model, read.Joined = ann.Model, ann.Joined; !reflect.DeepEqual(read, ann) {
		g.t.Errorf("read %+v\nwant %+v", read, ann)
	}
	var groups []struct{ Age, N int }
	g.must(g.orm.Model(&Member{}).Select("age, COUNT(*) AS n").Group("age").Having("n > ?", 0).Order("age").Limit(5).Offset(1).Scan(&groups).Error)
	if len(groups) != 1 || groups[0].Age != 40 || groups[0].N != 2 {
		g.t.Errorf("the groups are %v", groups)
	}
}

func (g gormTest) change() {
	var ann, bob Member
	g.must(g.orm.First(&ann, 1).Error)
	ann.Name = "Anne"
	g.must(g.orm.Save(&ann).Error)
	g.must(g.orm.Model(&Post{ID: 1}).Update("views", gorm.Expr("views + ?", 7)).Error)
	g.must(g.orm.Model(&ann).Association("Languages").Replace([]Language{{"en"}, {"fr"}}))
	g.expect("SELECT language_code FROM speaks ORDER BY 1", "en;fr")

	upsert := clause.OnConflict{DoUpdates: clause.AssignmentColumns([]string{"age"})}
	g.must(g.orm.Clauses(upsert).Create([]Member{{Email: ann.Email, Age: 35}, {Email: "di@example.org", Age: 20}}).Error)
	g.must(g.orm.Clauses(clause.OnConflict{DoNothing: true}).Create(&Member{Email: ann.Email, Age: 99}).Error)
	g.must(g.orm.Delete(&Member{}, 2).Error)
	if err := g.orm.First(&bob, 2).Error; !errors.Is(err, gorm.ErrRecordNotFound) {
		g.t.Errorf("finding a deleted row: %v", err)
	}
	g.must(g.orm.Delete(&Company{}, 1).Error)
	g.expect("SELECT name, age, deleted_at IS NULL, company_id FROM members ORDER BY id", `Anne|35|1|\N;|40|0|\N;|40|1|\N;|20|1|\N`)

	for code, row := range map[uint16]any{1062: &Member{Email: ann.Email}, 1452: &Post{MemberID: 99}, 3819: &Member{Age: 200}} {
		if failure, ok := errors.AsType[*driver.MySQLError](g.orm.Create(row).Error); !ok || failure.Number != code {
			g.t.Errorf("creating %+v: %v, want error %d", row, failure, code)
		}
	}
}

func (g gormTest) transact() {
	undo := errors.New("undo")
	g.must(g.orm.Transaction(func(tx *gorm.DB) error {
		var ann Member
		g.must(tx.Clauses(clause.Locking{Strength: clause.LockingStrengthUpdate}).First(&ann, 1).Error)
		g.must(tx.Model(&ann).Update("balance", ann.Balance-0.1).Error)
		if err := tx.Transaction(func(tx *gorm.DB) error {
			g.must(tx.Model(&ann).Update("balance", 0).Error)
			return undo
		}); !errors.Is(err, undo) {
			g.t.Errorf("the inner transaction: %v", err)
		}
		g.expect("SELECT balance FROM members WHERE id = 1", "10.25")
		return nil
	}))
	tx := g.orm.Begin()
	g.must(tx.Unscoped().Where("id > ?", 0).Delete(&Member{}).Error)
	g.must(tx.Rollback().Error)
	g.expect("SELECT balance FROM members WHERE id = 1", "10.15")
}
