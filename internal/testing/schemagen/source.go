package schemagen

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
)

const modulePath = "github.com/temporal-btp/btp"

// source is what a package's files say, and reflection does not.
type source struct {
	// comments is keyed by "Type" and by "Type.Field".
	comments map[string]string
	// constants holds the values of each string type's constants.
	constants map[string][]string
}

func (g *Generator) sourceOf(t reflect.Type) *source {
	if known := g.sources[t.PkgPath()]; known != nil {
		return known
	}
	s := &source{comments: map[string]string{}, constants: map[string][]string{}}
	paths, _ := filepath.Glob(filepath.Join(g.Root, strings.TrimPrefix(t.PkgPath(), modulePath), "*.go"))
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments)
		if err != nil {
			panic(err)
		}
		for _, declaration := range file.Decls {
			if group, ok := declaration.(*ast.GenDecl); ok {
				s.add(group)
			}
		}
	}
	if g.sources == nil {
		g.sources = map[string]*source{}
	}
	g.sources[t.PkgPath()] = s
	return s
}

func (s *source) add(group *ast.GenDecl) {
	for _, spec := range group.Specs {
		switch spec := spec.(type) {
		case *ast.TypeSpec:
			s.comments[spec.Name.Name] = firstParagraph(group.Doc)
			if fields, ok := spec.Type.(*ast.StructType); ok {
				s.addFields(spec.Name.Name, fields)
			}
		case *ast.ValueSpec:
			if typeName, ok := spec.Type.(*ast.Ident); ok && group.Tok == token.CONST {
				s.addConstants(typeName.Name, spec.Values)
			}
		}
	}
}

func (s *source) addFields(typeName string, fields *ast.StructType) {
	for _, field := range fields.Fields.List {
		for _, name := range field.Names {
			s.comments[typeName+"."+name.Name] = firstParagraph(field.Doc)
		}
	}
}

func (s *source) addConstants(typeName string, values []ast.Expr) {
	for _, value := range values {
		if literal, ok := value.(*ast.BasicLit); ok && literal.Kind == token.STRING {
			text, _ := strconv.Unquote(literal.Value) // the parser has checked it
			s.constants[typeName] = append(s.constants[typeName], text)
		}
	}
}

func firstParagraph(comment *ast.CommentGroup) string {
	paragraph, _, _ := strings.Cut(comment.Text(), "\n\n")
	return strings.Join(strings.Fields(paragraph), " ")
}
